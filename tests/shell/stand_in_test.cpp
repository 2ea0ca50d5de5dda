#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "os/error.hpp"
#include "os/janitor.hpp"
#include "tests/shell/harness.hpp"

namespace kq::shell {
namespace {

using StandIns = ShellTest;

TEST_F(StandIns, DescribesItsCommand) {
    run("mkdir d; cd d; umask 027; trap '' PIPE\n\nX='a b' sort -k 1 '' ../big 2>&1", [](Pipeline& pipeline) {
        const StandIn& stage = pipeline.at(0);
        EXPECT_EQ(stage.command().argv, (Names{"sort", "-k", "1", "", "../big"}));
        EXPECT_TRUE(stage.command().program.ends_with("bin/sort"));
        EXPECT_TRUE(stage.command().directory.ends_with("/d"));
        EXPECT_EQ(stage.command().variable("X"), "a b");
        EXPECT_EQ(stage.command().variable("LD_PRELOAD"), std::nullopt);
        EXPECT_EQ(stage.command().umask, 027);
        EXPECT_EQ(stage.source(), "script.sh");
        EXPECT_EQ(stage.line(), 3);
        EXPECT_TRUE(stage.ignores_sigpipe());
        EXPECT_TRUE(stage.errors_join_output());
    });
    EXPECT_EQ(pipelines(), Names{"sort"});
}

TEST_F(StandIns, ALongArgumentListArrivesWhole) {
    run("cat big {1..60000} 2>/dev/null", [](Pipeline& pipeline) {
        EXPECT_EQ(pipeline[0].command().argv.size(), 60'002);
        pipeline[0].finish({});
    });
    EXPECT_EQ(pipelines(), Names{"cat"});
}

TEST_F(StandIns, FinishGivesEachStageItsOwnStatus) {
    const Result result = run("cat big | tee copy | wc; echo ${PIPESTATUS[*]}; ls copy", [](Pipeline& pipeline) {
        for (StandIn& stage : pipeline) {
            const std::string name = stage.command().argv[0];
            if (name == "wc") os::write_all(stage.output(), "made\n");
            stage.finish(name == "cat" ? os::Status{.signal = SIGPIPE} : os::Status{.code = name == "tee" ? 3 : 0});
        }
    });
    EXPECT_EQ(result.output, "made\n141 3 0\n");
}

TEST_F(StandIns, ReleaseCanReplaceStdin) {
    const auto replace = [](Pipeline& pipeline) { pipeline[0].release(os::open_regular("small")); };
    EXPECT_EQ(run("sort < big", replace).output, "a\nb\nc\n");
}

TEST_F(StandIns, AChildUsesTheGivenDescriptorsAndNobodyKeepsThem) {
    const Result result = run("cat - nothing < big 2>&1; echo $?", [](Pipeline& pipeline) {
        os::Pipe in = os::make_pipe();
        os::Pipe out = os::make_pipe();
        StandIn& stage = pipeline[0];
        stage.run_child(std::move(in.read), std::move(out.write));
        os::write_all(in.write.get(), "fed\n");
        in.write.reset();
        os::write_all(stage.output(), "[" + os::read_to_end(out.read.get()) + "]");
        wait_until_readable(stage.watch_child());
        stage.finish(stage.wait());
    });
    EXPECT_EQ(result.output, "[fed\ncat: nothing: No such file or directory\n]1\n");
}

TEST_F(StandIns, TheScriptCanKillAStandInAndItsChild) {
    const std::string script = "mkfifo go; tail -f big > /dev/null & read -r < go; kill $!; wait $!; echo $?; rm go";
    for (const bool as_child : {false, true}) {
        const Result result = run(script, [&](Pipeline& pipeline) {
            if (as_child) pipeline[0].run_child({}, {});
            write("go", "\n");
            wait_until_readable(pipeline[0].watch());
        });
        EXPECT_EQ(result.output, "143\n");
    }
}

TEST_F(StandIns, Objections) {
    run("(ulimit -n 99; cat big); sort big <&-; wc big >&-; tac big 2>&-; comm big <(:); tail big\n"
        "p=$PWD; mkdir d; cd d; rmdir ../d; head $p/big");
    EXPECT_EQ(pipelines(), (Names{"cat!", "comm!", "head!", "sort!", "tac!", "tail", "wc!"}));
}

TEST_F(StandIns, WaitCoversAJobThatOutlivesBash) {
    const Result result = run("mkfifo go; wc -l big & read -r < go", [](Pipeline& pipeline) {
        write("go", "\n");
        wait_until_readable(pipeline[0].watch_script());
        os::write_all(pipeline[0].output(), "late\n");
        pipeline[0].finish({});
    });
    EXPECT_EQ(result.output, "late\n");
}

TEST_F(StandIns, BackgroundCommandsRunAfterTheScriptHasEnded) {
    run("mkfifo go result; { read -r < go; sort small | head -n 1 > result; } &");
    write("go", "\n");
    EXPECT_EQ(os::read_to_end(os::Fd(open("result", O_RDONLY)).get()), "a\n");
}

TEST_F(StandIns, ASignalReachesTrapsAndCommands) {
    os::Pipe output = os::make_pipe();
    options.arguments = {"-c", "trap 'exit 9' TERM; exec 2>&-; tail -f small; exit 1"};
    options.output = output.write.get();
    Script script(options, [](const Pipeline& /*released*/) {});
    wait_until_readable(output.read.get());
    script.signal(SIGTERM);
    EXPECT_EQ(script.wait().code, 9);
}

TEST_F(StandIns, OnlyTheNamedDescriptorsAreInherited) {
    const os::Fd kept(fcntl(options.input, F_DUPFD, 40));
    const os::Fd dropped(fcntl(options.input, F_DUPFD, 50));
    options.inherited = {kept.get()};
    EXPECT_EQ(run("cd /proc/$$/fd; echo [45]?").output, "40\n");
}

TEST_F(StandIns, ABashThatCantBeHookedStillRunsTheScript) {
    write("bash", "#!/bin/sh\nexec /bin/bash \"$@\"\n");
    options.environment = {"PATH=.:/usr/bin:/bin"};
    EXPECT_EQ(run("wc -l big; env | grep -c -e PRELOAD -e KQ_").output, "20000 big\n0\n");
    EXPECT_TRUE(pipelines().empty());
}

/// Returns all that the script's processes write, which ends only when the last of them has gone.
std::string kill_coordinator_during(ScriptOptions options, const std::string& text, bool with_janitor) {
    os::Pipe output = os::make_pipe();
    const pid_t child = fork();
    if (child == 0) {
        if (with_janitor) os::start_janitor();
        options.arguments = {"-c", text};
        options.output = output.write.get();
        Script(options, [](const Pipeline& /*held*/) { kill(getpid(), SIGKILL); }).wait();
        _exit(0);
    }
    output.write.reset();
    waitpid(child, nullptr, 0);
    return os::read_to_end(output.read.get());
}

TEST_F(StandIns, ALostCoordinatorIsNeverASuccess) {
    EXPECT_EQ(kill_coordinator_during(options, "(wc -l big; echo $?); :", false), "125\n");
}

TEST_F(StandIns, NothingOutlivesAKilledCoordinator) {
    EXPECT_EQ(kill_coordinator_during(options, "(sleep 50; echo alive) & wc -l big; sleep 50; echo alive", true), "");
}

}  // namespace
}  // namespace kq::shell
