#include <fcntl.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "cli/words.hpp"
#include "mpi-exec/execute.hpp"
#include "mpi-exec/ops/list.hpp"
#include "os/signals.hpp"
#include "plan/combining.hpp"
#include "plan/layout.hpp"
#include "split/sample.hpp"
#include "tests/temporary_folder.hpp"

/// Plans are written by hand here, so that the executor is tested apart from the synthesizer.
namespace kq::exec {
namespace {

using combine::Repeats;
using plan::Method;

Cluster* cluster = nullptr;

plan::Stage stage(std::vector<std::string> argv, const std::string& combiner, combine::Law law = {},
                  Repeats repeats = Repeats::Matter) {
    law.combiner = combine::parse(combiner).value();
    law.merging.program = os::local_command({"sort"}).program;
    law.merging.rank_flags = law.combiner.flags;
    std::ranges::replace(law.merging.rank_flags, std::string("-u"), std::string("-s"));
    law.merging.drops_ties = law.merging.rank_flags != law.combiner.flags;
    law.merging.can_rank = true;
    return {.filter = os::local_command(std::move(argv)), .law = std::move(law), .behaviour = {.repeats = repeats}};
}

std::string rows(int count, unsigned keys, unsigned values) {
    std::mt19937 random(count);
    std::string text;
    for (int i = 0; i < count; ++i) {
        text += "k" + std::to_string(random() % keys) + " " + std::to_string(random() % values) + "\n";
    }
    return text;
}

struct Ran {
    Ending ending;
    std::string output;
    std::set<int> ranks;
    std::vector<StageTotals> totals;
};

Ran run(plan::Plan plan, const std::string& input, plan::Options options) {
    const testing::TemporaryFolder folder;
    options.slots = std::max(options.slots, cluster->slots());
    options.ranks = cluster->rank().peers().size();
    plan.graph = plan::graph_of(plan, {input.size()}, options);
    Ran ran;
    std::mutex mutex;
    Job job(*cluster, plan, options, [&](const Event& event) {
        const std::lock_guard lock(mutex);
        ran.ranks.insert(event.rank);
    });
    FileSource source(*cluster);
    source.add(os::open_regular(folder.write("in", input)), 0, false);
    const os::Fd output(open(folder.write("out", "").c_str(), O_WRONLY | O_CLOEXEC));
    Outlet outlet(job, std::get<plan::Write>(plan.graph.nodes.back().operation), output.get(), {});
    ran.ending = execute(job, source, outlet);
    ran.output = os::read_file(folder / "out").value_or("");
    ran.totals = job.totals();
    return ran;
}

std::string serially(const plan::Plan& plan, const std::string& input) {
    const testing::TemporaryFolder folder;
    std::string line = "exec 2>/dev/null; cat " + folder.write("in", input);
    for (const plan::Stage& one : plan.stages) line += " | " + os::display(one.filter.argv);
    EXPECT_NE(std::system((line + " >" + folder / "out").c_str()), -1);
    return os::read_file(folder / "out").value_or("no output");
}

/// On many lines, on fewer lines than ranks, with no final newline, and with a line longer than a piece.
void expect_serial_result(const plan::Plan& plan, plan::Options options = {},
                          const std::string& many = rows(9000, 40, 30)) {
    options.min_input = 0;
    for (const auto& [input, piece_size] : std::vector<std::pair<std::string, uint64_t>>{
             {many, many.size() / 19}, {"b 1\na 2", 1}, {"a 1\n" + std::string(40000, 'k') + " 2\nb 3\n", 100}}) {
        options.piece_size = piece_size;
        const Ran ran = run(plan, input, options);
        ASSERT_EQ(ran.ending.kind, Ending::Kind::Done) << cli::words_for(ran.ending.redo.why);
        EXPECT_TRUE(ran.output == serially(plan, input))
            << "pieces of " << piece_size << ": " << ran.output.substr(0, 99);
    }
}

plan::Plan alone(plan::Stage only, Method method = Method::Combine) {
    return {{std::move(only)}, {{0, 0, method}}};
}

TEST(Job, FusedStagesUseEveryRank) {
    const plan::Plan plan{{stage({"tr", "a-z", "A-Z"}, "concat"), stage({"cut", "-c1-3"}, "concat")}, {{0, 1}}};
    expect_serial_result(plan);
    const Ran ran = run(plan, rows(200000, 40, 30), {.piece_size = 60000});
    EXPECT_EQ(ran.ranks.size(), cluster->rank().peers().size());
    EXPECT_TRUE(ran.output == serially(plan, rows(200000, 40, 30)));
}

TEST(Job, PrimesPieces) {
    expect_serial_result(alone(stage({"sed", "1,3d"}, "concat", {.priming = {true, 3, 0}})));
    expect_serial_result(alone(stage({"awk", "{print p, $1; p = $1}"}, "concat", {.priming = {true, 0, 1}})));
}

TEST(Job, CutsAtRecords) {
    expect_serial_result(alone(stage({"paste", "-", "-", "-"}, "concat", {.record_lines = 3})));
}

TEST(Job, ReversesAndRecutsInMidLine) {
    expect_serial_result({{stage({"tac"}, "swapped concat"), stage({"cut", "-c1-4"}, "concat")}, {{0, 0}, {1, 1}}});
}

TEST(Job, StitchesSeams) {
    expect_serial_result(alone(stage({"uniq", "-c"}, "stitch2 ' ' add first")), {},
                         rows(3000, 1, 1) + rows(3000, 2, 1));
}

TEST(Job, ShiftsLineNumbers) {
    expect_serial_result(alone(stage({"cat", "-n"}, "offset '\\t' add")));
}

TEST(Job, ReducesUpATree) {
    expect_serial_result(alone(stage({"wc", "-l"}, "back '\\n' add")));
    expect_serial_result(alone(stage({"tail", "-n", "700"}, "rerun")));
}

TEST(Job, SortsWithTiesInStreamOrder) {
    for (const int optimize : {1, 2}) {
        expect_serial_result(alone(stage({"sort", "-s", "-k1,1"}, "merge -s -k1,1")), {optimize}, rows(9000, 2, 9999));
        expect_serial_result(alone(stage({"sort", "-u", "-k2,2n"}, "merge -u -k2,2n")), {optimize},
                             rows(9000, 99, 999));
    }
}

TEST(Job, SortsInTwoRoundsForALargeCluster) {
    const plan::Plan plan = alone(stage({"sort", "-s", "-k1,1"}, "merge -s -k1,1"));
    const std::string input = rows(20000, 30, 9999);
    const plan::Options options{.piece_size = input.size() / 100, .slots = 100};
    ASSERT_TRUE(plan::sorts_in_two_rounds(99, plan::partitioning_for(*plan.stages[0].law, input.size(), options).count,
                                          input.size(), options));
    EXPECT_TRUE(run(plan, input, options).output == serially(plan, input));
}

TEST(Job, AuditsEachSeamOfAProgramThatIsNotReadAndASampleOfOthers) {
    const plan::Plan plan{{stage({"rev"}, "concat"), stage({"sed", "s/k/K/"}, "concat", {.program_read = true})},
                          {{0, 1}}};
    const std::string input = rows(9000, 40, 30);
    const Ran ran = run(plan, input, {.piece_size = input.size() / 20});
    EXPECT_TRUE(ran.output == serially(plan, input));
    EXPECT_EQ(ran.totals[0].audits, ran.totals[0].pieces - 1);
    EXPECT_EQ(ran.totals[1].audits, 3);
    EXPECT_EQ(ran.totals[0].input_bytes, input.size());
}

TEST(Job, ASeamThatFailsItsAuditMoves) {
    const plan::Plan plan = alone(stage({"uniq", "-c"}, "concat"));
    std::string input;
    for (int line = 0; line < 9000; ++line) input += std::to_string(line / 3) + "\n";
    const Ran ran = run(plan, input, {.piece_size = 2001});
    ASSERT_EQ(ran.ending.kind, Ending::Kind::Done) << cli::words_for(ran.ending.redo.why);
    EXPECT_TRUE(ran.output == serially(plan, input));
    EXPECT_GT(ran.totals[0].moved_seams, 0);
}

TEST(Job, AWrongLawGivesNoWrongBytes) {
    const std::string input = rows(3000, 40, 30) + "mark\n" + rows(3001, 40, 30);
    for (const plan::Stage& wrong :
         {stage({"cat", "-n"}, "concat"), stage({"wc", "-l"}, "first"), stage({"sort", "-r"}, "merge"),
          stage({"awk", "/mark/ {n++} {print n, $0}"}, "concat"),
          stage({"awk", "{l[NR] = $0} /mark/ {n++} END {for (i = 1; i <= NR; i++) print n, l[i]}"}, "concat")}) {
        const Ran ran = run(alone(wrong), input, {.piece_size = input.size() / 15});
        EXPECT_TRUE(ran.ending.kind == Ending::Kind::Refused || ran.output == serially(alone(wrong), input))
            << os::display(wrong.filter.argv);
    }
}

TEST(Job, CutsWhereRecordsStart) {
    const split::Records groups{split::Records::Start::NewKey, "", ' ', 1};
    expect_serial_result(alone(stage({"datamash", "-W", "-g", "1", "sum", "2"}, "concat", {.records = groups})), {},
                         rows(9000, 2, 30));
}

TEST(Job, ANewlineIsSuppliedBetweenFilesOnly) {
    FileSource source(*cluster);
    for (const char* content : {"a", "", "b", ""}) source.add(os::memory_file(content), 0, true);
    EXPECT_EQ(source.size(), 3);
    EXPECT_EQ(source.completed_lines(), std::vector<std::string>{"a"});
    EXPECT_EQ(source.sample(split::opening, 100), "a\n");
}

plan::Plan sort_and_count(const std::vector<std::string>& counter) {
    return {
        {stage({"sort"}, "merge", {}, Repeats::Copied), stage(counter, "stitch2 ' ' add first", {}, Repeats::Counted)},
        {{0, 0, Method::Fold}, {1, 1}}};
}

TEST(Job, Folds) {
    expect_serial_result(sort_and_count({"uniq", "-c"}));
    expect_serial_result(alone(stage({"sort", "-r"}, "merge -r", {}, Repeats::Copied), Method::Fold));
    expect_serial_result(alone(stage({"awk", "!s[$1]++"}, "rerun", {}, Repeats::Ignored), Method::Fold));
}

TEST(Job, GivesFoldingUpWhenLinesAreDistinctOrOutgrowMemory) {
    expect_serial_result(sort_and_count({"uniq", "-c"}), {}, rows(5000, 3, 3) + rows(20000, 9999, 9999));
    expect_serial_result(sort_and_count({"uniq", "-c"}), {.memory = 1000});
}

TEST(Job, FoldsUpATreeOnManySlots) {
    expect_serial_result(sort_and_count({"uniq", "-c"}), {.slots = 8}, rows(40000, 9, 9));
    expect_serial_result(sort_and_count({"uniq", "-c"}), {.memory = 1000, .slots = 8}, rows(40000, 9, 9));
}

TEST(Job, GivesFoldingUpWhenDistinctLinesTie) {
    const plan::Stage stable = stage({"sort", "-s", "-k1,1"}, "merge -s -k1,1", {}, Repeats::Copied);
    expect_serial_result(alone(stable, Method::Fold), {}, rows(9000, 4, 4));
}

TEST(Job, SelectsTheTopLines) {
    expect_serial_result(
        {{stage({"sort", "-k2,2nr"}, "merge -k2,2nr"), stage({"head", "-n", "5"}, "rerun")}, {{0, 1, Method::Select}}});
}

TEST(Job, AStageWithoutInputRunsOnceOnNothing) {
    const plan::Plan plan{
        {stage({"grep", "needle"}, "concat", {.nothing_status = 1}), stage({"wc", "-l"}, "back '\\n' add")}, {{0, 1}}};
    const Ran none = run(plan, rows(3000, 9, 9), {.piece_size = 2000});
    EXPECT_EQ(none.output, "0\n");
    EXPECT_EQ(none.totals[0].status, 1);
    EXPECT_EQ(none.totals[1].status, 0);
    const Ran one = run(plan, "needle\n" + rows(3000, 9, 9), {.piece_size = 2000});
    EXPECT_EQ(one.output, "1\n");
    EXPECT_EQ(one.totals[0].status, 0);
}

TEST(Job, GuardsRefuse) {
    const std::string input = rows(3000, 9, 9) + "odd\n" + rows(3000, 9, 9);
    for (const std::string action : {"exit 3", "print > \"/dev/stderr\"", "print > \"/tmp/kq-test-never\""}) {
        const plan::Plan plan = alone(stage({"awk", "/odd/ {" + action + "} 1"}, "concat"));
        EXPECT_EQ(run(plan, input, {.piece_size = 4000}).ending.kind, Ending::Kind::Refused) << action;
    }
    EXPECT_EQ(run(alone(stage({"rev"}, "back '\\n' add")), input, {.piece_size = 4000}).ending.kind,
              Ending::Kind::Refused);
}

}  // namespace
}  // namespace kq::exec

/// Rank 0 runs the tests, and the other ranks do the work.
int main(int argc, char** argv) {
    using namespace kq::exec;
    kq::os::prepare_signals();
    testing::InitGoogleTest(&argc, argv);
    setenv("LC_ALL", "C", 1);
    const bool launched = getenv("OMPI_COMM_WORLD_SIZE") != nullptr;
    const auto abandon = [](const std::string& why) {
        fputs(why.c_str(), stderr);
        _exit(1);
    };
    Rank rank(launched ? mpi_transport() : lone_transport(),
              {.slots = launched ? 1U : 2U, .memory = 4 << 20, .peer_timeout = 60, .abandon = abandon}, perform_task);
    if (rank.number() != 0) {
        rank.serve();
        return 0;
    }
    Cluster everyone(rank);
    cluster = &everyone;
    const int status = RUN_ALL_TESTS();
    everyone.drain();
    rank.dismiss();
    return status;
}
