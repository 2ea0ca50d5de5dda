#include <fcntl.h>
#include <sys/stat.h>

#include <filesystem>
#include <random>

#include "os/digest.hpp"
#include "synth/cache.hpp"
#include "tests/synth/support.hpp"

namespace kq::synth {
namespace {

class Inspect : public SynthTest {
protected:
    Inspect() {
        folder.write("a", "pear\nfig\n");
        folder.write("b", "fig\nplum\n");
        folder.write("edit.sed", "s/e/E/\n");
    }

    Inspection inspect(Words words) { return synthesizer.inspect(command(std::move(words))); }
};

TEST_F(Inspect, TellsOperandsFromSideFiles) {
    const std::vector<std::pair<Words, Words>> table = {
        {{"sort", "a", "b", "-r"}, {"a", "b"}},        {{"sed", "-f", "edit.sed", "b"}, {"b"}},
        {{"grep", "-Fxf", "a", "b"}, {"b"}},           {{"grep", "-Fxf", "a"}, {}},
        {{"grep", "-h", "fig", "a", "b"}, {"a", "b"}}, {{"grep", "a", "b"}, {"b"}}};
    for (const auto& [words, operands] : table) {
        const Inspection inspection = inspect(words);
        EXPECT_FALSE(inspection.refusal) << os::display(words);
        EXPECT_EQ(inspection.operands, operands) << os::display(words);
    }
    EXPECT_EQ(inspect({"sort", "a", "b", "-r"}).filter.argv, (Words{"sort", "-r"}));
}

TEST_F(Inspect, RefusesWhatIsNoPureFilter) {
    ASSERT_EQ(mkfifo((folder / "fifo").c_str(), 0600), 0);
    for (const Words& words : std::vector<Words>{{"wc", "-l", "a"},
                                                 {"grep", "fig", "a", "b"},
                                                 {"grep", "-H", "fig", "a"},
                                                 {"tac", "a", "b"},
                                                 {"cat", "a", "-"},
                                                 {"cat", "a", "missing"},
                                                 {"grep", "-f", "fifo", "a"},
                                                 {"sort", "-o", "a", "a"},
                                                 {"sed", "-i", "s/e/E/", "a"}}) {
        EXPECT_TRUE(inspect(words).refusal) << os::display(words);
    }
    EXPECT_EQ(os::read_file(folder / "a"), "pear\nfig\n");
    EXPECT_TRUE(synthesizer.inspect(command({"wc"}), Stdin::File).refusal);
}

TEST_F(Inspect, ProbesManners) {
    EXPECT_TRUE(inspect({"cat", "a", "b"}).copies);
    EXPECT_FALSE(inspect({"cat", "a", "b"}).ends_lines);
    EXPECT_TRUE(inspect({"sort", "a", "b"}).ends_lines);
    EXPECT_FALSE(inspect({"tee"}).copies);
    EXPECT_FALSE(inspect({"sed", "s/never seen//"}).copies);
    EXPECT_TRUE(inspect({"head"}).stops_early);
    EXPECT_TRUE(inspect({"head", "-n", "19000"}).stops_early);
    EXPECT_FALSE(inspect({"tail"}).stops_early);
    EXPECT_TRUE(inspect({"wc", "-l"}).prints_unasked);
}

using Caching = Inspect;

TEST_F(Caching, ALawIsSharedUntilSomethingThatMattersChanges) {
    const Options options{.cache_folder = folder / "cache/deep", .threads = 2};
    const os::Command sed = command({"sed", "-f", "edit.sed"});
    EXPECT_FALSE(Synthesizer(options).knows(sed));
    ASSERT_TRUE(Synthesizer(options).synthesize(sed, "private words\n").law);
    Synthesizer later(options);
    os::Command other = sed;
    other.set_variable("SLURM_JOB_ID", "7");
    EXPECT_TRUE(later.knows(other));
    other.set_variable("LC_ALL", "C");
    EXPECT_FALSE(later.knows(other));
    folder.write("edit.sed", "1~7d  \n");
    EXPECT_FALSE(later.knows(sed));
    for (const auto& entry : std::filesystem::directory_iterator(options.cache_folder)) {
        EXPECT_EQ(os::read_file(entry.path()).value_or("").find("private"), std::string::npos);
    }
}

TEST_F(Caching, ABetterSampleGetsAnotherTry) {
    const os::Command rare = command({"awk", "length($1) * length($1) == 10000"});
    EXPECT_FALSE(synthesizer.synthesize(rare, "short\n").law);
    EXPECT_FALSE(synthesizer.knows(rare));
    EXPECT_TRUE(synthesizer.synthesize(rare, std::string(100, 'x') + "\n" + std::string(100, 'y') + "\n").law);
}

TEST_F(Caching, ADamagedEntryIsAMiss) {
    const os::Command any = command({"cat"});
    Cache(folder / "cache").store("key", any, {"value", {folder / "a"}});
    const std::string sound = os::read_file(folder / "cache/key").value_or("");
    ASSERT_TRUE(Cache(folder / "cache").find("key", any));
    std::mt19937 random(1);
    for (int i = 0; i < 300; ++i) {
        std::string bytes = sound;
        const size_t at = random() % bytes.size();
        bytes[at] = static_cast<char>(bytes[at] ^ static_cast<char>(1 + random() % 127));
        if (i % 3 == 0) bytes.resize(at);
        folder.write("cache/key", bytes);
        ASSERT_FALSE(Cache(folder / "cache").find("key", any));
    }
}

TEST_F(Caching, AnEntryIsVoidOnceAFileThatWasReadChanges) {
    const os::Command any = command({"cat"});
    Cache cache(folder / "cache");
    cache.store("key", any, {"value", {folder / "a"}});
    folder.write("a", "PEAR\nFIG\n");
    EXPECT_FALSE(cache.find("key", any));
}

TEST_F(Caching, EntriesThatHaveLongBeenUnusedAreRemoved) {
    const os::Command any = command({"cat"});
    const auto age = [&](const std::string& name, int days) {
        const timespec then{std::time(nullptr) - days * 24L * 3600, 0};
        ASSERT_EQ(utimensat(AT_FDCWD, (folder / ("cache/" + name)).c_str(), std::array{then, then}.data(), 0), 0);
    };
    for (const std::string& key : {os::digest("old"), os::digest("recent"), std::string("notes")}) {
        Cache(folder / "cache").store(key, any, {"value"});
        age(key, key == os::digest("recent") ? 80 : 100);
    }
    age("swept", 2);
    Cache(folder / "cache").store(os::digest("new"), any, {"value"});
    EXPECT_FALSE(Cache(folder / "cache").find(os::digest("old"), any));
    EXPECT_TRUE(Cache(folder / "cache").find(os::digest("recent"), any));
    EXPECT_TRUE(std::filesystem::exists(folder / "cache/notes"));
}

TEST_F(Caching, AFolderThatOthersCanWriteIsNotTrusted) {
    const os::Command any = command({"cat"});
    Cache(folder / "cache").store("key", any, {"value"});
    ASSERT_EQ(chmod((folder / "cache").c_str(), 0777), 0);
    EXPECT_FALSE(Cache(folder / "cache").find("key", any));
}

}  // namespace
}  // namespace kq::synth
