#include "plan/plan.hpp"

#include <gtest/gtest.h>

#include "plan/pieces.hpp"

namespace kq::plan {
namespace {

constexpr Input kLarge{.bytes = 1ULL << 30};
constexpr Options kTwoSlots{.slots = 2};

Stage stage(const std::string& combiner, double growth = 1) {
    return {.law = combine::Law{combine::parse(combiner).value()}, .growth = growth, .seconds_per_byte = 1e-8};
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
    stages[0].whole_lines = false;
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
    for (Stage& one : stages) one.measured = true;
    EXPECT_EQ(make_plan(stages, kStream, kTwoCores).stages.size(), 0);
    EXPECT_EQ(make_plan(stages, kStream, {.slots = 8, .slots_per_rank = 2}).stages.size(), 2);
}

TEST(Plan, ProjectsATableThroughTheStagesBehindIt) {
    const Plan plan{{stage("merge", 0.1), stage("concat", 1000)}, {{0, 0, Method::Fold}, {1, 1}}};
    EXPECT_EQ(plan.bytes_from_table(50), 50000);
}

TEST(Plan, FoldsOnlyAtOptimize2AndWhereLinesRepeat) {
    Stage sorter = stage("merge");
    sorter.repeats = combine::Repeats::Copied;
    EXPECT_EQ(make_plan({sorter}, kLarge, at_level(2)).segments[0].method, Method::Combine);
    sorter.input_repeats = true;
    EXPECT_EQ(make_plan({sorter}, kLarge, at_level(2)).segments[0].method, Method::Fold);
    EXPECT_EQ(make_plan({sorter}, kLarge, at_level(1)).segments[0].method, Method::Combine);
}

TEST(Plan, ASortAndItsTakerAreOneSegment) {
    const std::vector<Stage> stages{stage("concat"), stage("merge"), {.stops_early = true, .selects = true}};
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

TEST(Pieces, FillWholeRoundsOfTheSlots) {
    const Options options{.slots = 6};
    const Plan plan = make_plan({stage("concat")}, kLarge, options);
    const PieceSizes sizes = piece_sizes(plan, plan.segments[0], kLarge.bytes, false, options);
    EXPECT_EQ((kLarge.bytes + sizes.full - 1) / sizes.full % 6, 0);
}

TEST(Pieces, OfCostlyWorkShrinkTowardsTheEnd) {
    Stage costly = stage("concat");
    costly.seconds_per_byte = 1e-6;
    const Plan plan = make_plan({costly}, kLarge, kTwoSlots);
    const PieceSizes sizes = piece_sizes(plan, plan.segments[0], kLarge.bytes, false, kTwoSlots);
    EXPECT_GT(sizes.of(0, 2, kLarge.bytes), 4 * sizes.of(0, 2, sizes.full));
}

TEST(Pieces, StartSmallWhenTheReaderMayLeave) {
    const Plan plan = make_plan({stage("concat")}, kLarge, kTwoSlots);
    const PieceSizes sizes = piece_sizes(plan, plan.segments[0], kLarge.bytes, true, kTwoSlots);
    EXPECT_LT(sizes.of(0, 2), sizes.full / 8);
    EXPECT_EQ(sizes.of(1000, 2), sizes.full);
}

}  // namespace
}  // namespace kq::plan
