#include <algorithm>
#include <atomic>

#include "tests/shell/harness.hpp"

namespace kq::shell {
namespace {

class Grouping : public ShellTest {
protected:
    void expect_groups(const std::string& script, const Names& groups) {
        run(script);
        EXPECT_EQ(pipelines(), groups) << script;
    }

    /// A wrong join would come from a race, so each of several runs must be right.
    void expect_no_join(const std::string& script) {
        for (int round = 0; round < 5; ++round) {
            run(script);
            EXPECT_FALSE(pipelines().empty());
            for (const std::string& names : pipelines()) EXPECT_EQ(names.find('|'), std::string::npos) << script;
        }
    }

    size_t count_with(const std::string& name) {
        return std::ranges::count_if(pipelines(), [&](const auto& names) { return names.find(name) != names.npos; });
    }
};

TEST_F(Grouping, StagesOfAPipelineComeTogetherInOrder) {
    expect_groups("cat big | tr 1 2 | sort | uniq -c | sort -rn | head -n 1", {"cat|tr|sort|uniq|sort|head"});
    expect_groups("x=$(sort big | uniq); (sort < big | wc -l) & wait", {"sort|uniq", "sort|wc"});
    expect_groups("f() { sort big | uniq; }; eval f; cat big | tail -n 1 | read -r x", {"cat|tail", "sort|uniq"});
    expect_groups("seq 9 | sort | uniq", {"sort|uniq"});
}

TEST_F(Grouping, AStageMayRunACommandForItsArguments) {
    expect_groups("cat big | grep \"$(echo 1)\" | wc -l", {"cat|grep|wc"});
    expect_groups("grep \"$(echo 1)\" big | wc -l", {"grep|wc"});
}

TEST_F(Grouping, APipeThatAnotherProcessHoldsJoinsNothing) {
    expect_no_join("{ cat big; cat big; } | wc -l");
    expect_no_join("cat big | { head -n 1; wc -l; }");
    // These holders outlast the pipeline, however slowly it starts.
    expect_no_join("mkfifo gate; ( (read -r < gate; echo late) & exec cat big ) | head -n 1; echo > gate; rm gate");
    expect_no_join("( (sleep 600 & echo $! > pid) ; exec cat big ) | head -n 1; kill $(< pid)");
    expect_no_join("cat big 2>&1 | wc -l");
    expect_no_join("cat big 3>&1 | wc -l");
    expect_no_join("( echo first; exec cat big ) | wc -l");
    expect_no_join("mkfifo f; cat big > f & wc -l < f; rm f");
}

TEST_F(Grouping, NestedScriptsAreHandedOverToo) {
    write("direct", "#!/bin/bash\nsort big | uniq\n");
    write("by_env", "#!/usr/bin/env bash\nsort big | wc -l\n");
    write("bare", "sort big | tail -n 1\n");
    expect_groups("./direct; ./by_env; ./bare; bash -c 'bash -c \"tac big | cat\"'",
                  {"sort|tail", "sort|uniq", "sort|wc", "tac|cat"});
}

TEST_F(Grouping, NoPipelineWaitsForAnother) {
    os::Pipe gate = os::make_pipe();
    const Result result = run("sort big >/dev/null & wc -l big; wait", [&](Pipeline& pipeline) {
        if (pipeline[0].command().argv[0] == "sort") wait_until_readable(gate.read.get());
        os::write_all(gate.write.get(), "x");
    });
    EXPECT_EQ(result.output, "20000 big\n");
}

TEST_F(Grouping, CommandsWithoutInputNeverAsk) {
    run("touch empty; date; cat empty; sort < empty; ls /; { cat > /dev/null; cat; } < small");
    EXPECT_EQ(pipelines(), Names{"cat"});
}

TEST_F(Grouping, SmallFilesDontAskButAddUp) {
    options.min_input = 10;
    run("sort small; wc < small; cat small small");
    EXPECT_EQ(pipelines(), Names{"cat"});
}

TEST_F(Grouping, AHotSiteIsStillWholeWhenItsInputIsLarge) {
    options.min_input = 50'000;
    run("for f in $(yes small | head -n 40) big big big; do cat $f | tr a b | sort | uniq; done");
    EXPECT_GE(std::ranges::count(pipelines(), "cat|tr|sort|uniq"), 2);
}

TEST_F(Grouping, ALargeStreamFromASmallCommandAsks) {
    options.min_input = 1 << 20;
    run("seq 300000 | sort | uniq > /dev/null");
    EXPECT_EQ(count_with("sort"), 1);
    EXPECT_EQ(count_with("uniq"), 1);
}

TEST_F(Grouping, WhatIsNotAFilterAsksOnlyOnce) {
    const auto refuse = [](Pipeline& pipeline) {
        for (StandIn& stage : pipeline) stage.not_a_filter();
    };
    run("seq 30 | while read -r n; do mkdir d$n; done", refuse);
    EXPECT_EQ(count_with("mkdir"), 1);
    run("while read -r n && ((n < 30)); do rmdir d$n; done < big", refuse);
    EXPECT_EQ(count_with("rmdir"), 1);
    run("for n in 1 2 3; do cp big copy; done", refuse);
    EXPECT_EQ(count_with("cp"), 3);
}

TEST_F(Grouping, AStageKnowsThatItFollowsASmallFile) {
    options.min_input = 1000;
    std::atomic<int> follows = 0;
    const auto count = [&](Pipeline& pipeline) {
        for (const StandIn& stage : pipeline) follows += stage.follows_small_input() ? 1 : 0;
    };
    run("awk '{for (i = 0; i < 99999; i++) print}' small | { read -r first; wc -l; }", count);
    EXPECT_EQ(follows, 1);
    run("cat big | wc -l; seq 99999 | wc -l", count);
    EXPECT_EQ(follows, 1);
}

}  // namespace
}  // namespace kq::shell
