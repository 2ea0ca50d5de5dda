#include "plan/profit.hpp"

#include <gtest/gtest.h>

#include "plan/audits.hpp"
#include "plan/combining.hpp"
#include "plan/hindsight.hpp"

namespace kq::plan {
namespace {

constexpr Options kFourSlots{.slots = 4, .slots_per_rank = 4};
constexpr Input kSmallFile{.bytes = 10 << 20};
constexpr Cost kCheap{.seconds_per_byte = 1e-9, .start_seconds = 1e-3};

Plan plan_of(const std::string& combiner, Measures measures) {
    return {{{.law = combine::Law{combine::parse(combiner).value()}, .measures = measures}}, {{0, 0}}};
}

TEST(Profit, AnInputIsLeftAloneIfItIsSmallOrTrickles) {
    EXPECT_TRUE(objection_to_input({.bytes = 1000}, {}).is(NoGain::SmallInput));
    EXPECT_TRUE(objection_to_input({.bytes = 0}, {.min_input = 0}).is(NoGain::SmallInput));
    EXPECT_FALSE(objection_to_input({.bytes = 1}, {.min_input = 0}));
    EXPECT_TRUE(objection_to_input({.bytes = 1000, .complete = false}, {}).is(NoGain::SlowInput));
    EXPECT_FALSE(objection_to_input({.bytes = kBulk, .complete = false}, {}));
}

TEST(Profit, AProgramWithThreadsIsSplitOnlyOverMoreSlotsThanItFills) {
    const Plan threaded = plan_of("concat", {.seconds_per_byte = 1e-7, .cores = 3.5});
    EXPECT_TRUE(lack_of_profit(threaded, kSmallFile, kFourSlots).is(NoGain::FillsTheCores));
    EXPECT_FALSE(lack_of_profit(threaded, kSmallFile, {.slots = 8, .slots_per_rank = 4}));
}

TEST(Profit, AStageThatKeepsLittleOfAFileIsTriedWholeUntilAJobHasMeasuredIt) {
    EXPECT_TRUE(seconds_to_try_whole(plan_of("rerun", {.growth = 0.01}), kSmallFile, kFourSlots));
    EXPECT_FALSE(seconds_to_try_whole(plan_of("rerun", {.growth = 0.01, .from_a_job = true}), kSmallFile, kFourSlots));
    EXPECT_FALSE(seconds_to_try_whole(plan_of("concat", {.growth = 0.01}), kSmallFile, kFourSlots));
}

TEST(Profit, OnlyARareMatchIsWorthSearchingAStreamForAReaderThatStops) {
    constexpr Input kEndless{.bytes = 1 << 20, .complete = false, .is_stream = true};
    EXPECT_TRUE(is_soon_cut_short(plan_of("concat", {.growth = 0.5}), kEndless));
    EXPECT_FALSE(is_soon_cut_short(plan_of("concat", {.growth = 0}), kEndless));
    EXPECT_FALSE(is_soon_cut_short(plan_of("merge", {}), kEndless));
}

TEST(Costs, RememberedOnesSpareASmallJobItsSurvey) {
    EXPECT_EQ(known_to_be_quick({{}}, kSmallFile, kFourSlots), 0);
    EXPECT_EQ(known_to_be_quick({{kCheap}}, kSmallFile, kFourSlots), 1);
    EXPECT_EQ(known_to_be_quick({{kCheap}}, {.bytes = 900 << 20}, kFourSlots), 0);
    EXPECT_EQ(known_to_be_quick({{kCheap}}, {.bytes = 1 << 20, .complete = false}, kFourSlots), 0);
    EXPECT_EQ(known_to_be_quick({{kCheap}}, kSmallFile, {.min_input = 0}), 0);
}

TEST(Costs, AFilterIsCountedOnToDropAsMuchAsBeforeOnlyOnTheSameInput) {
    Cost filter{.seconds_per_byte = 1e-9, .start_seconds = 1e-3, .growth = 0};
    const Cost costly{.seconds_per_byte = 1e-7, .start_seconds = 1e-3};
    EXPECT_EQ(known_to_be_quick({{filter}, {costly}}, kSmallFile, kFourSlots), 0);
    filter.seen_on = kSmallFile.bytes;
    EXPECT_EQ(known_to_be_quick({{filter}, {costly}}, kSmallFile, kFourSlots), 2);
}

TEST(Costs, ANewCommandNeedsMoreWorkThanAKnownOne) {
    constexpr Input kBetween{.bytes = 25 << 20};
    EXPECT_TRUE(repays_probes({{.cost = kCheap}}, kBetween, kFourSlots));
    EXPECT_FALSE(repays_probes({{.cost = kCheap, .is_new = true}}, kBetween, kFourSlots));
}

TEST(Costs, ANoisySampleIsNeverTakenToMeanNoWork) {
    Stage noisy{.measures = {.start_seconds = 0.004}};
    estimate_time(noisy.measures, 0.003, 44000, std::nullopt);
    EXPECT_FALSE(has_little_work({noisy}, 100 << 20, kFourSlots));
}

TEST(Hindsight, AJobShowsAStagesCostWithoutItsStartsUnlessItSorts) {
    const StageWork work{.pieces = 10, .input_bytes = 1000000, .output_bytes = 500000, .seconds = 1.1};
    const Cost cost = cost_shown(plan_of("concat", {.start_seconds = 0.01}).stages[0], work, {}).value_or(Cost{});
    EXPECT_DOUBLE_EQ(cost.seconds_per_byte, 1e-6);
    EXPECT_DOUBLE_EQ(cost.growth, 0.5);
    EXPECT_FALSE(cost_shown(plan_of("merge", {}).stages[0], work, {}));
}

TEST(Hindsight, ABriefJobThatWaitedForItsWriterGainedNothing) {
    const Plan plan = plan_of("concat", {.seconds_per_byte = 1e-8});
    const auto job = [](double work, double seconds) { return JobWork{{{9, 100 << 20, 0, work}}, seconds}; };
    EXPECT_TRUE(gained_nothing(plan, job(0.2, 1), kFourSlots));
    EXPECT_FALSE(gained_nothing(plan, job(3, 1), kFourSlots));
    EXPECT_FALSE(gained_nothing(plan, job(2, 10), kFourSlots));
}

TEST(Audits, TakeASampleOfTheSeamsWhereTheProgramIsReadOrMostlyLoads) {
    std::vector<Stage> stages{{.law = combine::Law{}}, {.law = combine::Law{.program_read = true}}};
    EXPECT_EQ(audited_end(stages, {0, 1}, 0, 1 << 20), 2);
    EXPECT_EQ(audited_end(stages, {0, 1}, 1, 1 << 20), 1);
    EXPECT_TRUE(audits_every_seam(stages[0], 1 << 20));
    stages[0].measures.side_bytes = 100 << 20;
    EXPECT_EQ(audited_end(stages, {0, 1}, 1, 1 << 20), 0);
    EXPECT_FALSE(audits_every_seam(stages[0], 1 << 20));
}

TEST(Combining, ASortIsPartitionedOnlyIfItsLinesCanBeRanked) {
    EXPECT_EQ(partitioning_for({}, 1 << 30, kFourSlots).count, 1);
    const size_t count = partitioning_for({.merging = {.can_rank = true}}, 1 << 30, kFourSlots).count;
    EXPECT_GT(count, 1);
    EXPECT_EQ(count % kFourSlots.slots, 0);
}

}  // namespace
}  // namespace kq::plan
