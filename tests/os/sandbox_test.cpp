#include "os/sandbox.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "tests/temporary_folder.hpp"

namespace kq::os {
namespace {

using namespace std::chrono_literals;

class Sandbox : public ::testing::Test {
protected:
    Outcome run(std::vector<std::string> words, const std::string& input = "", Limits limits = {30s}) {
        Command command = local_command(std::move(words));
        command.directory = folder.path();
        command.set_variable("TMPDIR", temporary.path());
        const Fd in = memory_file(input);
        const Fd out = memory_file();
        Outcome outcome = run_confined(
            command,
            {.feed = {{in.get(), 0, input.size()}}, .output = out.get(), .limits = limits, .substitutes = substitutes});
        output = read_extent({out.get(), 0, file_size(out.get())});
        return outcome;
    }

    testing::TemporaryFolder folder;
    testing::TemporaryFolder temporary;
    std::vector<Substitute> substitutes;
    std::string output;
};

TEST_F(Sandbox, RunsAFilterOnMoreThanAPipeHolds) {
    ASSERT_EQ(sandbox_unavailable(), std::nullopt);
    const Outcome outcome = run({"tr", "a", "b"}, std::string(5'000'000, 'a'));
    EXPECT_TRUE(outcome.status.ok());
    EXPECT_EQ(outcome.input_unread, 0U);
    EXPECT_TRUE(output == std::string(5'000'000, 'b'));
}

TEST_F(Sandbox, ShowsOtherContentUnderAFilesName) {
    folder.write("real", "on disk\n");
    const Fd other = memory_file("other\n");
    substitutes = {{folder / "real", other.get()}, {folder / "missing", other.get()}};
    run({"sh", "-c", "cat real ./missing; test -r missing && stat -c %s real missing"});
    EXPECT_EQ(output, "other\nother\n6\n6\n");
    EXPECT_EQ(run({"sh", "-c", "echo >> real"}).stop, Stop::Effect);
    EXPECT_EQ(read_file(folder / "real"), "on disk\n");
}

TEST_F(Sandbox, LetsInterpretersRun) {
    for (const char* script : {"bash -c cat", "perl -pe1", "awk 1", "xargs echo", "cat <<END\nhi\nEND"}) {
        const Outcome outcome = run({"sh", "-c", script}, "hi\n");
        EXPECT_EQ(outcome.detail + outcome.errors, "") << script;
        EXPECT_EQ(output, "hi\n") << script;
    }
}

TEST_F(Sandbox, StopsEffectsEvenWhenTheyAreHidden) {
    const std::string kept = folder.write("kept", "data");
    ASSERT_EQ(mkfifo((folder / "fifo").c_str(), 0600), 0);
    for (const std::string script :
         {"echo x >>new", "echo x >kept", "rm -f kept", "mv kept new", "chmod 0 kept", "touch kept", "mkdir new",
          "ln -s kept new", "cat fifo", "kill -0 $PPID", "mktemp"}) {
        EXPECT_EQ(run({"sh", "-c", "{ " + script + "; } 2>/dev/null; true"}).stop, Stop::Effect) << script;
        EXPECT_EQ(read_file(kept), "data");
        EXPECT_NE(access((folder / "new").c_str(), F_OK), 0);
    }
    EXPECT_EQ(rmdir(temporary.path().c_str()), 0);
}

TEST_F(Sandbox, AllowsTemporaryFilesThatAreRemoved) {
    std::string lines;
    for (int i = 0; i < 20000; ++i) lines += std::to_string(i) + "\n";
    EXPECT_EQ(run({"sort", "-n", "-S", "64K"}, lines).detail, "");
    EXPECT_TRUE(output == lines);
}

TEST_F(Sandbox, EnforcesLimits) {
    EXPECT_EQ(run({"sleep", "60"}, "", {.time = 50ms}).stop, Stop::Time);
    EXPECT_EQ(run({"yes"}, "", {.output_bytes = 1 << 20}).stop, Stop::Output);
    EXPECT_EQ(run({"sh", "-c", "while :; do /bin/true; done"}, "", {.processes = 10}).stop, Stop::Processes);
}

TEST_F(Sandbox, ReportsWhatACommandDid) {
    const std::string side = folder.write("side", "x\n");
    const Outcome outcome =
        run({"sh", "-c", "head -n1 side -; echo odd >&2; exit 3"}, "a\n" + std::string(1 << 20, 'b'));
    EXPECT_EQ(outcome.status, (Status{3, 0}));
    EXPECT_EQ(outcome.errors, "odd\n");
    EXPECT_GT(outcome.input_unread, 0U);
    EXPECT_EQ(std::ranges::count(outcome.files_read, side), 1);
    ASSERT_EQ(outcome.children.size(), 1U);
    EXPECT_EQ(outcome.children[0].at(2), "-n1");
    EXPECT_EQ(run({"no-such-program"}).stop, Stop::NotStarted);
}

}  // namespace
}  // namespace kq::os
