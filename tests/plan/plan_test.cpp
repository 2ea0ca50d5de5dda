#include "plan/plan.hpp"

#include <gtest/gtest.h>

#include "plan/pieces.hpp"

namespace kq::plan {
namespace {

constexpr Input kLarge{.bytes = 1ULL << 30};
constexpr Options kTwoSlots{.slots = 2};

Stage stage(const std::string& combiner, double growth = 1) {
    return {.law = combine::Law{combine::parse(combiner).value()},
            .measures = {.growth = growth, .seconds_per_byte = 1e-8}};
}

Options at_level(int optimize) {
    return {.optimize = optimize, .slots = 2};
}

TEST(Plan, ConcatStagesFuseIntoTheNextUnlessOptimizeIs0) {
    const std::vector<Stage> stages{stage("concat"), stage("concat"), stage("merge"), stage("stitch first")};
    EXPECT_EQ(make_plan(stages, kLarge, at_level(1)).segments, (std::vector<Segment>{{0, 2}, {3, 3}}));
    EXPECT_EQ(make_plan(stages, kLarge, at_level(0)).segments.size(), 4);
}

TEST(Plan, APrimedStageStartsASegment) {
    std::vector<Stage> stages{stage("concat"), stage("concat"), stage("concat")};
    stages[1].law = combine::Law{.priming = {.primed = true, .before_lines = 1}};
    EXPECT_EQ(make_plan(stages, kLarge, kTwoSlots).segments, (std::vector<Segment>{{0, 0}, {1, 2}}));
}

TEST(Plan, EndsAfterAStageThatLeavesALineOpen) {
    std::vector<Stage> stages{stage("concat"), stage("concat")};
    stages[0].behaviour.whole_lines = false;
    const Plan plan = make_plan(stages, kLarge, kTwoSlots);
    EXPECT_EQ(plan.stages.size(), 1);
    EXPECT_TRUE(plan.serial.empty());
}

TEST(Plan, ARerunStageIsSerialUnlessItShrinks) {
    EXPECT_EQ(make_plan({stage("concat"), stage("rerun", 0.9)}, kLarge, kTwoSlots).serial.size(), 1);
    EXPECT_EQ(make_plan({stage("concat"), stage("rerun", 0.01)}, kLarge, kTwoSlots).stages.size(), 2);
}

TEST(Plan, LeavesAStreamAloneOnlyIfItsStagesAreMeasuredToKeepUp) {
    constexpr Input kStream{.bytes = 1 << 20, .complete = false, .is_stream = true};
    constexpr Options kTwoCores{.slots = 2, .slots_per_rank = 2};
    std::vector<Stage> stages{stage("concat"), stage("concat")};
    EXPECT_EQ(make_plan(stages, kStream, kTwoCores).stages.size(), 2);
    for (Stage& one : stages) one.measures.from_a_job = true;
    EXPECT_EQ(make_plan(stages, kStream, kTwoCores).stages.size(), 0);
    EXPECT_EQ(make_plan(stages, kStream, {.slots = 8, .slots_per_rank = 2}).stages.size(), 2);
}

TEST(Plan, ProjectsATableThroughTheStagesBehindIt) {
    const Plan plan{{stage("merge", 0.1), stage("concat", 1000)}, {{0, 0, Method::Fold}, {1, 1}}};
    EXPECT_EQ(plan.bytes_from_table(50), 50000);
}

TEST(Plan, FoldsOnlyAtOptimize2AndWhereLinesRepeat) {
    Stage sorter = stage("merge");
    sorter.behaviour.repeats = combine::Repeats::Copied;
    EXPECT_EQ(make_plan({sorter}, kLarge, at_level(2)).segments[0].method, Method::Combine);
    sorter.measures.input_repeats = true;
    EXPECT_EQ(make_plan({sorter}, kLarge, at_level(2)).segments[0].method, Method::Fold);
    EXPECT_EQ(make_plan({sorter}, kLarge, at_level(1)).segments[0].method, Method::Combine);
}

TEST(Plan, ASortAndItsTakerAreOneSegment) {
    const std::vector<Stage> stages{
        stage("concat"), stage("merge"), {.behaviour = {.stops_early = true, .selects = true}}};
    EXPECT_EQ(make_plan(stages, kLarge, at_level(2)).segments, (std::vector<Segment>{{0, 2, Method::Select}}));
    EXPECT_EQ(make_plan(stages, kLarge, at_level(1)).serial, std::vector<Reason>{NoGain::StopsEarly});
}

TEST(Plan, HashOrderNeedsASortBehindIt) {
    Stage table = stage("concat");
    table.law = combine::Law{.combiner = combine::parse("back '\\n' add").value(), .unordered = true};
    EXPECT_TRUE(make_plan({table}, kLarge, kTwoSlots).stages.empty());
    EXPECT_TRUE(make_plan({table, stage("concat")}, kLarge, kTwoSlots).stages.empty());
    EXPECT_EQ(make_plan({table, stage("merge")}, kLarge, kTwoSlots).stages.size(), 2);
}

TEST(Plan, SmallWorkIsSerialUnlessMinInputIs0) {
    const Input small{.bytes = 1 << 20};
    EXPECT_EQ(make_plan({stage("concat")}, small, kTwoSlots).serial.size(), 1);
    EXPECT_EQ(make_plan({stage("concat")}, small, {.min_input = 0}).stages.size(), 1);
}

/// The names of a graph's nodes, each of which must take the output of the one before it.
std::string chain_of(const Graph& graph) {
    std::string names;
    for (NodeId id = 0; id < graph.nodes.size(); ++id) {
        EXPECT_EQ(graph.nodes[id].inputs, id == 0 ? std::vector<NodeId>() : std::vector{id - 1});
        names += (id == 0 ? "" : " ") + std::string(graph.nodes[id].name());
    }
    return names;
}

std::string chain_for(std::vector<Stage> stages, const Options& options = kTwoSlots) {
    return chain_of(make_plan(std::move(stages), kLarge, options).graph);
}

TEST(Graph, HasTheNodesThatEachCombinerNeeds) {
    for (const auto& [combiner, nodes] :
         std::vector<std::pair<std::string, std::string>>{{"concat", "concat"},
                                                          {"swapped concat", "reverse"},
                                                          {"stitch first", "stitch"},
                                                          {"offset '\\t' add", "shift"},
                                                          {"back '\\n' add", "reduce"},
                                                          {"rerun", "rerun"},
                                                          {"merge", "partition merge"}}) {
        EXPECT_EQ(chain_for({stage(combiner, 0.1)}), "read cut audit run " + nodes + " write");
    }
}

TEST(Graph, CutsAgainForEachSegmentButOneThatOnlyCopies) {
    std::vector<Stage> stages{stage("concat"), stage("concat"), stage("concat")};
    stages[0].behaviour.copies = true;
    stages[2].law = combine::Law{.record_lines = 4};
    EXPECT_EQ(chain_for(stages, at_level(0)), "read cut audit run concat cut align audit run concat write");
}

TEST(Graph, AFoldTakesInTheCounterBehindIt) {
    std::vector<Stage> stages{stage("merge"), stage("stitch2 ' ' add first")};
    stages[0].behaviour.repeats = combine::Repeats::Copied;
    stages[0].measures.input_repeats = true;
    EXPECT_EQ(chain_for(stages), "read cut fold cut audit run stitch write");
    stages[1].behaviour.repeats = combine::Repeats::Counted;
    EXPECT_EQ(chain_for(stages), "read cut fold write");
}

TEST(Graph, ASortBehindHashOrderRefusesTies) {
    Stage table = stage("concat");
    table.law = combine::Law{.combiner = combine::parse("back '\\n' add").value(), .unordered = true};
    const std::vector<Node> nodes = make_plan({table, stage("merge")}, kLarge, kTwoSlots).graph.nodes;
    EXPECT_TRUE(nodes.at(nodes.size() - 3).is_partitioned());
    EXPECT_TRUE(std::get<Partition>(nodes.at(nodes.size() - 3).operation).ties_meet);
    EXPECT_TRUE(std::get<Merge>(nodes.at(nodes.size() - 2).operation).refuse_ties);
}

TEST(Graph, OtherRanksWriteOnlyAtOptimize2) {
    const auto least_remote_bytes = [](const Options& options) {
        return std::get<Write>(make_plan({stage("concat")}, kLarge, options).graph.nodes.back().operation)
            .least_remote_bytes;
    };
    EXPECT_LT(least_remote_bytes({.slots = 2, .ranks = 2}), 1 << 20);
    EXPECT_EQ(least_remote_bytes({.optimize = 1, .slots = 2, .ranks = 2}), UINT64_MAX);
    EXPECT_EQ(least_remote_bytes(kTwoSlots), UINT64_MAX);
}

TEST(Pieces, FillWholeRoundsOfTheSlots) {
    const Options options{.slots = 6};
    const Plan plan = make_plan({stage("concat")}, kLarge, options);
    const PieceSizes sizes = piece_sizes(plan.stages, plan.segments[0], kLarge.bytes, false, options);
    EXPECT_EQ((kLarge.bytes + sizes.full - 1) / sizes.full % 6, 0);
}

TEST(Pieces, OfCostlyWorkShrinkTowardsTheEnd) {
    Stage costly = stage("concat");
    costly.measures.seconds_per_byte = 1e-6;
    const Plan plan = make_plan({costly}, kLarge, kTwoSlots);
    const PieceSizes sizes = piece_sizes(plan.stages, plan.segments[0], kLarge.bytes, false, kTwoSlots);
    EXPECT_GT(sizes.of(0, 2, kLarge.bytes), 4 * sizes.of(0, 2, sizes.full));
}

TEST(Pieces, StartSmallWhenTheReaderMayLeave) {
    const Plan plan = make_plan({stage("concat")}, kLarge, kTwoSlots);
    const PieceSizes sizes = piece_sizes(plan.stages, plan.segments[0], kLarge.bytes, true, kTwoSlots);
    EXPECT_LT(sizes.of(0, 2), sizes.full / 8);
    EXPECT_EQ(sizes.of(1000, 2), sizes.full);
}

}  // namespace
}  // namespace kq::plan
