#include <gtest/gtest.h>

#include "cli/journal.hpp"
#include "cli/options.hpp"
#include "cli/progress.hpp"
#include "cli/size.hpp"
#include "os/error.hpp"

namespace kq::cli {
namespace {

using Words = std::vector<std::string>;

TEST(Size, HasBinaryUnits) {
    EXPECT_EQ(parse_size("0"), 0);
    EXPECT_EQ(parse_size("48K"), 48 << 10);
    EXPECT_EQ(parse_size("1.5m"), 3 << 19);
    EXPECT_EQ(parse_size("5GiB"), 5ULL << 30);
    for (const char* bad : {"", "K", "-1", "1.5", "12Q", "1e3", "1 K", "nan", "99999999999P"}) {
        EXPECT_EQ(parse_size(bad), std::nullopt) << bad;
    }
    EXPECT_EQ(print_size(3 << 19), "1.5 MiB");
}

TEST(Options, EndAtTheScript) {
    const Options options = parse_options({"-j", "3", "--memory=64M", "--explain", "job.sh", "--verify", "-j"}, {});
    EXPECT_EQ(options.jobs, 3);
    EXPECT_EQ(options.memory, 64 << 20);
    EXPECT_TRUE(options.explain);
    EXPECT_FALSE(options.verify);
    EXPECT_EQ(options.bash_arguments, (Words{"job.sh", "--verify", "-j"}));
}

TEST(Options, BashGetsItsOwn) {
    const Options options = parse_options({"-euo", "pipefail", "--no-cache", "-c", "echo", "--help"}, {});
    EXPECT_EQ(options.bash_arguments, (Words{"-euo", "pipefail", "-c", "echo", "--help"}));
    EXPECT_EQ(options.script, "");
    EXPECT_EQ(parse_options({"--", "-odd.sh"}, {}).script, "-odd.sh");
}

TEST(Options, AShebangLineIsSplit) {
    EXPECT_EQ(parse_options({"--min-input 0 --explain", "job.sh"}, {}).min_input, 0);
    EXPECT_EQ(parse_options({"--report=a b.json", "job.sh"}, {}).report, "a b.json");
}

TEST(Options, FlagsWinOverSettings) {
    const std::vector<Setting> site{
        {"jobs", "8", "site:1"}, {"optimize", "1", "site:2"}, {"progress", "true", "site:3"}};
    const Options options = parse_options({"-j2", "--no-progress", "job.sh"}, site);
    EXPECT_EQ(options.jobs, 2);
    EXPECT_EQ(options.optimize, 1);
    EXPECT_EQ(options.progress, false);
    EXPECT_EQ(parse_options({"job.sh"}, site).progress, true);
    EXPECT_EQ(parse_options({"job.sh"}, {{"progress", "false", "site:1"}}).progress, false);
}

TEST(Options, AFaultIsNamed) {
    const auto message = [](const Words& words, const std::vector<Setting>& settings = {}) -> std::string {
        try {
            parse_options(words, settings);
        } catch (const os::Error& error) {
            return error.what();
        }
        return "";
    };
    EXPECT_NE(message({"--frobnicate", "job.sh"}).find("--frobnicate"), std::string::npos);
    EXPECT_NE(message({"--memory", "lots", "job.sh"}).find("'lots'"), std::string::npos);
    EXPECT_NE(message({"--optimize", "3", "job.sh"}).find("--optimize"), std::string::npos);
    EXPECT_NE(message({"-c"}).find("script"), std::string::npos);
    EXPECT_NE(message({"job.sh"}, {{"memory", "x", "KQ_MEMORY"}}).find("KQ_MEMORY"), std::string::npos);
}

TEST(Explain, IsATableThatNamesTheLimit) {
    plan::Graph graph;
    const plan::NodeId run = graph.add(plan::Run{0, 2}, {graph.add(plan::Read{})});
    graph.add(plan::Write{},
              {graph.add(plan::Merge{}, {graph.add(plan::Partition{}, {run, graph.add(plan::Read{1})})})});
    const PipelineRecord pipeline{"job.sh",
                                  3,
                                  1.5,
                                  {{.argv = {"zcat", "a.gz"}, .reason = Obstacle::ClosedStdin},
                                   {{"sort"}, true, "merge", {}, "64 probes", {8, 2048, 0, 3}},
                                   {{"uniq"}, true, "stitch first", {}, "", {2, 1024, 0, 1}}},
                                  {{1, graph}}};
    EXPECT_EQ(explain(pipeline),
              "kq-mpi: job.sh: line 3, 1.50 s\n"
              "  stage      pieces    input    time  combiner\n"
              "  zcat a.gz       -        -       -  serial: has a closed stdin\n"
              "  sort            8  2.0 KiB  3.00 s  merge  (64 probes)\n"
              "  uniq            2  1.0 KiB  1.00 s  stitch first\n"
              "  graph: {read -> run(sort | uniq), read} -> partition => merge -> write\n"
              "  limit: sort, with 75% of the parallel work; it is fed by zcat a.gz, which is serial\n");
}

TEST(Words, NameTheStageThatARedoWasFor) {
    EXPECT_EQ(words_for(StageRecord{.reason = {Fault::Status, "2"}, .redone_for = ""}),
              "was redone serially, because it exited with status 2 on a piece");
    EXPECT_EQ(words_for(StageRecord{.reason = Fault::Stderr, .redone_for = "awk"}),
              "was redone serially, because awk wrote to stderr on a piece");
}

TEST(Progress, SaysHowFarAndHowLong) {
    EXPECT_EQ(progress_line({3, 1 << 20, 4 << 20}, 2),
              "kq-mpi: line 3: 25%, 1.0 MiB of 4.0 MiB, 512.0 KiB/s, 6 s left");
    EXPECT_EQ(progress_line({3, 1 << 20}, 2), "kq-mpi: line 3: 1.0 MiB read, 512.0 KiB/s");
    EXPECT_EQ(progress_line({.line = 3, .read = 1 << 20, .size = 4 << 20, .files_done = 12, .files = 48}, 2),
              "kq-mpi: line 3: 12 of 48 files, 25%, 1.0 MiB of 4.0 MiB, 512.0 KiB/s, 6 s left");
}

}  // namespace
}  // namespace kq::cli
