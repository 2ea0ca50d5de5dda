#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "os/sandbox.hpp"
#include "tests/temporary_folder.hpp"

namespace kq::os {
namespace {

class Witnessed : public ::testing::Test {
protected:
    Outcome run(const std::string& script, Witnessing witnessing = {}) {
        Command command = local_command({"sh", "-c", script});
        command.directory = folder.path();
        const Fd out = memory_file();
        Outcome outcome = run_confined(command, {.output = out.get(), .witnessing = std::move(witnessing)});
        output = read_extent({out.get(), 0, file_size(out.get())});
        return outcome;
    }

    std::string path(const std::string& name) const { return folder.path() + "/" + name; }
    void put(const std::string& name, const std::string& text) const { std::ofstream(path(name)) << text; }

    testing::TemporaryFolder folder;
    std::string output;
};

TEST_F(Witnessed, AFileThatIsRewrittenAtOnceHasChanged) {
    put("in", "a\n");
    const Testimony testimony = run("cat in").testimony;
    put("other", "x");
    EXPECT_EQ(testimony.first_change(false), nullptr);
    put("in", "b\n");
    ASSERT_NE(testimony.first_change(false), nullptr);
    EXPECT_EQ(testimony.first_change(false)->path, path("in"));
}

TEST_F(Witnessed, WhatWasMissingListedOrLinkedCounts) {
    std::filesystem::create_directory(path("box"));
    std::filesystem::create_symlink("old", path("link"));
    const Testimony missing = run("test -e new").testimony;
    const Testimony listed = run("ls box").testimony;
    const Testimony linked = run("readlink link").testimony;
    for (const Testimony* one : {&missing, &listed, &linked}) EXPECT_EQ(one->first_change(false), nullptr);
    put("new", "");
    put("box/new", "");
    std::filesystem::remove(path("link"));
    std::filesystem::create_symlink("other", path("link"));
    for (const Testimony* one : {&missing, &listed, &linked}) EXPECT_NE(one->first_change(false), nullptr);
}

TEST_F(Witnessed, TheClockIsSeenAndCanBeShifted) {
    const auto reads_clock = [](const Outcome& outcome) {
        return std::ranges::count(outcome.testimony.glimpses, Glimpse::kClock, &Glimpse::what) == 1;
    };
    EXPECT_FALSE(reads_clock(run("cat /dev/null")));
    EXPECT_TRUE(reads_clock(run("date +%s")));
    EXPECT_NEAR(std::stod(output), time(nullptr), 600);
    run("date +%s", {.shifts_clock = true});
    EXPECT_GT(std::stoll(output), time(nullptr) + 365 * 24 * 3600);
}

TEST_F(Witnessed, WhatALaterRunWouldDoOtherwiseIsAnEffect) {
    for (const char* script :
         {"sleep 5", "cat /proc/loadavg", "stat -f .", "while :; do :; done & echo", "echo > /dev/stderr"}) {
        EXPECT_EQ(run(script).stop, Stop::Effect) << script;
    }
}

}  // namespace
}  // namespace kq::os
