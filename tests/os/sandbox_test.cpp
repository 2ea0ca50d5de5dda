#include "os/sandbox.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <future>
#include <thread>

#include "os/janitor.hpp"
#include "tests/temporary_folder.hpp"

namespace kq::os {
namespace {

using namespace std::chrono_literals;

/// Whether the process is gone, or a zombie, within a few seconds.
bool ends_soon(pid_t process) {
    for (int looks = 0; looks < 1000; ++looks, std::this_thread::sleep_for(10ms)) {
        const std::string status = read_file("/proc/" + std::to_string(process) + "/status").value_or("");
        if (status.empty() || status.find("(zombie)") != std::string::npos) return true;
    }
    return false;
}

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

TEST_F(Sandbox, IsOfTheKindThatTheKernelAllows) {
    if (const char* expected = getenv("EXPECTED_SANDBOX")) {
        EXPECT_EQ(sandbox_kind(), expected);
    }
    run({"grep", "TracerPid", "/proc/self/status"});
    EXPECT_EQ(sandbox_kind(), output == "TracerPid:\t0\n" ? "seccomp notify" : "seccomp trace");
}

TEST_F(Sandbox, SubstitutesForAThreadAndLeavesNoMarkOnIt) {
    const Fd other = memory_file("other\n");
    substitutes = {{folder / "a", other.get()}};
    EXPECT_TRUE(run({"sh", "-c", "\"$0\" a && exec \"$0\" a", KQ_CAREFUL_READER}).status.ok());
    EXPECT_EQ(output, "other\nother\n");
}

TEST_F(Sandbox, FollowsThreadsIntoEffectsAndOtherPrograms) {
    const auto in_thread = [&](const std::string& code) {
        return run({"perl", "-Mthreads", "-e", "threads->create(sub { " + code + " })->join"});
    };
    EXPECT_EQ(in_thread("mkdir 'new'").stop, Stop::Effect);
    EXPECT_EQ(in_thread("exec 'sh', '-c', 'mkdir new; true'").stop, Stop::Effect);
    EXPECT_EQ(in_thread("exec 'sh', '-c', 'exit 7'").status, (Status{7, 0}));
    EXPECT_NE(access((folder / "new").c_str(), F_OK), 0);
}

TEST_F(Sandbox, GivesARefusedCallItsError) {
    run({"perl", "-e", "open(my $terminal, '<', '/dev/tty') or print $! + 0"});
    EXPECT_EQ(output, std::to_string(ENXIO));
}

TEST_F(Sandbox, LeavesSignalsAsTheyAre) {
    for (const int number : {SIGTERM, SIGTRAP, SIGKILL}) {
        EXPECT_EQ(run({"sh", "-c", "kill -" + std::to_string(number) + " $$"}).status, (Status{0, number}));
    }
    run({"bash", "-c", "trap 'echo caught' USR1; kill -USR1 $$; yes | head -n1; echo ${PIPESTATUS[*]}"});
    EXPECT_EQ(output, "caught\ny\n141 0\n");
}

TEST_F(Sandbox, KeepsAStoppedProcessStoppedUntilItIsContinued) {
    run({"perl", "-MPOSIX", "-e", R"($| = 1;
        my $child = fork or do { kill STOP => $$; print "second\n"; exit };
        waitpid $child, WUNTRACED; select undef, undef, undef, 0.1; print "first\n"; kill CONT => $child; wait)"});
    EXPECT_EQ(output, "first\nsecond\n");
}

TEST_F(Sandbox, CountsTheTimeOfChildren) {
    EXPECT_GE(run({"sh", "-c", "perl -e '1 until (times)[0] + (times)[1] >= 0.1'; true"}).cpu_seconds, 0.09);
    EXPECT_LT(run({"sleep", "0.2"}).cpu_seconds, 0.1);
}

TEST_F(Sandbox, SaysWhyACommandDidNotStart) {
    const Fd out = memory_file();
    const Outcome outcome = run_confined({"/bin/true", {"true"}, {}, folder / "missing"}, {.output = out.get()});
    EXPECT_EQ(outcome.detail, "can't enter its directory: No such file or directory");
    EXPECT_EQ(waitpid(-1, nullptr, WNOHANG), -1);
}

TEST_F(Sandbox, LeavesNothingAlive) {
    EXPECT_TRUE(run({"sh", "-c", "sleep 600 & echo $!"}).status.ok());
    EXPECT_TRUE(ends_soon(std::stoi(output)));
    EXPECT_EQ(run({"sh", "-c", "sleep 600 & echo $!; mkdir new"}).stop, Stop::Effect);
    EXPECT_TRUE(ends_soon(std::stoi(output)));
}

TEST_F(Sandbox, LeavesNothingAliveWhenItsOwnerIsKilled) {
    Pipe pipe = make_pipe();
    const pid_t owner = fork();
    if (owner == 0) {
        start_janitor();
        // The feed is closed only once the run is fully under way.
        const Fd input = memory_file(std::string(4 << 20, 'a'));
        run_confined(local_command({"sh", "-c", "cat >/dev/null; sleep 600 & echo $!; wait"}),
                     {.feed = {{input.get(), 0, 4 << 20}}, .output = pipe.write.get()});
        _exit(1);
    }
    pipe.write.reset();
    std::array<char, 32> line{};
    ASSERT_GT(read(pipe.read.get(), line.data(), line.size() - 1), 0);
    kill(owner, SIGKILL);
    waitpid(owner, nullptr, 0);
    EXPECT_TRUE(ends_soon(std::stoi(line.data())));
}

TEST_F(Sandbox, LetsAShellForkWhileItsChildrenEnd) {
    const Outcome outcome = run({"sh", "-c", "i=0; while [ $((i += 1)) -le 300 ]; do : | : | : | : | : | :; done"});
    EXPECT_EQ(outcome.errors, "");
    EXPECT_EQ(outcome.status, Status{});
}

TEST_F(Sandbox, ServesManyThreadsAndTakesNoOtherChild) {
    const pid_t other = fork();
    if (other == 0) _exit(42);
    const auto run_some = [](int code) {
        const Fd out = memory_file();
        const Command command = local_command({"sh", "-c", "echo | cat; exit " + std::to_string(code)});
        for (int i = 0; i < 10; ++i) EXPECT_EQ(run_confined(command, {.output = out.get()}).status, (Status{code, 0}));
    };
    std::array<std::future<void>, 6> threads;
    for (size_t i = 0; i < threads.size(); ++i) threads[i] = std::async(std::launch::async, run_some, i);
    for (std::future<void>& thread : threads) thread.get();
    int status = 0;
    ASSERT_EQ(waitpid(other, &status, 0), other);
    EXPECT_EQ(Status::from_wait(status), (Status{42, 0}));
}

}  // namespace
}  // namespace kq::os
