#include "reading/files.hpp"

#include <gtest/gtest.h>

namespace kq::reading {
namespace {

using Argv = std::vector<std::string>;

/// "veto", "lines" if even a file may be cut, and else "files".
std::string use_of(Argv words, const std::vector<Argv>& children = {}) {
    words.insert(words.end(), {"a", "b"});
    const FileReading read = read_file_use(os::local_command(std::move(words)), children);
    return !read.reading.veto.empty() ? "veto" : read.facts.may_cut_lines ? "lines" : "files";
}

TEST(FileUse, AwkMayKnowItsFileButNothingOfAnEarlierOne) {
    const std::vector<std::pair<std::string, std::string>> programs{
        {"{print FILENAME, $1}", "lines"},
        {"FNR > 1", "files"},
        {"/a/ {nextfile} 1", "files"},
        {"FNR == 1 {head = $0; next} {print head, $1}", "files"},
        {"FNR == 1 {if (/a/) next; head = $0} {print head}", "veto"},
        {"FNR == 1 {if (/a/) head = $0} {print head}", "veto"},
        {"FNR == 1 {print head; head = $0}", "veto"},
        {"FNR == 2 {head = $0} {print head}", "veto"},
        {"{print head} FNR == 1 {head = $0}", "veto"},
        {"NR == FNR {next} 1", "veto"},
        {"FILENAME != last {print; last = FILENAME}", "veto"},
        {"{FILENAME = $1; print FILENAME}", "veto"},
        {"BEGIN {print \"head\"} {print FNR}", "veto"},
        {"END {print FILENAME}", "veto"},
    };
    for (const auto& [program, use] : programs) EXPECT_EQ(use_of({"awk", program}), use) << program;
}

TEST(FileUse, ToolsThatCountMustStartAfreshWithEachFile) {
    EXPECT_EQ(use_of({"grep", "x"}), "lines");
    EXPECT_EQ(use_of({"env", "LC_ALL=C", "grep", "-m3", "x"}), "files");
    EXPECT_EQ(use_of({"grep", "-n", "x"}), "files");
    EXPECT_EQ(use_of({"sed", "-s", "1d"}), "files");
    for (const Argv& words : std::vector<Argv>{{"sed", "1d"},
                                               {"sed", "-s", "x"},
                                               {"cat", "-n"},
                                               {"sort"},
                                               {"ls"},
                                               {"grep", "-A1", "x"},
                                               {"perl", "-pe", "1"}}) {
        EXPECT_EQ(use_of(words), "veto") << os::display(words);
    }
}

TEST(FileUse, EachCountedBatchOfXargsMayKeepState) {
    EXPECT_EQ(use_of({"xargs", "-n1", "sort"}), "files");
    EXPECT_EQ(use_of({"xargs", "sort"}), "veto");
    EXPECT_EQ(use_of({"xargs", "-P4", "-n1", "cat"}), "veto");
}

TEST(FileUse, ADecompressorMayRunOnlyOthers) {
    const auto may_decode = [](const Argv& words, const std::vector<Argv>& children) {
        return read_file_use(os::local_command(words), children).facts.may_decode;
    };
    EXPECT_TRUE(may_decode({"zcat"}, {{"/bin/gzip", "gzip", "-cd", "a"}}));
    EXPECT_FALSE(may_decode({"zcat"}, {{"/bin/gzip", "gzip", "-cd"}, {"/bin/sed", "sed", "s/rare/word/"}}));
    EXPECT_FALSE(may_decode({"xz", "-dc", "--single-stream"}, {}));
    EXPECT_FALSE(may_decode({"gzip", "-c"}, {}));
}

TEST(NamedOutputs, AreTakenOutOfAnySpelling) {
    const std::vector<std::pair<Argv, Argv>> sorts{{{"-o", "out", "in"}, {"in"}},
                                                   {{"-uoout", "in"}, {"-u", "in"}},
                                                   {{"-t", "o", "-ro", "out"}, {"-t", "o", "-r"}},
                                                   {{"in", "--out", "out"}, {"in"}},
                                                   {{"-to", "--output=out", "out"}, {"-to", "out"}}};
    for (auto [words, printing] : sorts) {
        words.insert(words.begin(), "sort");
        printing.insert(printing.begin(), "sort");
        const std::optional<NamedOutputs> outputs = read_named_outputs(os::local_command(words));
        ASSERT_TRUE(outputs) << os::display(words);
        EXPECT_EQ(outputs->names, Argv{"out"});
        EXPECT_EQ(outputs->printing.argv, printing);
    }
    for (const Argv& words : std::vector<Argv>{{"sort", "-to"}, {"sort", "-oa", "-ob"}, {"tee"}, {"tee", "-p", "a"}}) {
        EXPECT_FALSE(read_named_outputs(os::local_command(words))) << os::display(words);
    }
}

}  // namespace
}  // namespace kq::reading
