#include "plan/division.hpp"

#include <gtest/gtest.h>

#include "plan/plan.hpp"

namespace kq::plan {
namespace {

constexpr Input kShards{.bytes = 1ULL << 30};

Stage decoder(uint64_t largest_part = 0) {
    return {.law = combine::Law{},
            .measures = {.growth = 4, .seconds_per_byte = 3e-8},
            .division = Division{{.decodes = split::Format::Gzip, .inflates = true}, largest_part}};
}

Stage filter_taking(double seconds_per_byte) {
    return {.law = combine::Law{}, .measures = {.seconds_per_byte = seconds_per_byte}};
}

Divide divide_in(const Plan& plan) {
    return std::get<Divide>(plan.graph.nodes.at(1).operation);
}

TEST(Division, APartsTextFitsInMemoryAndStaysOnePiece) {
    const Plan plan = make_plan({decoder(), filter_taking(1e-8)}, kShards, {.slots = 8});
    EXPECT_EQ(plan.segments, (std::vector<Segment>{{0, 0, Method::Divide}, {1, 1}}));
    const uint64_t text = divide_in(plan).part_bytes * 4;
    EXPECT_LE(text, 16 << 20);
    const Cut cut = std::get<Cut>(plan.graph.nodes.at(2).operation);
    EXPECT_TRUE(cut.enough < text && text < cut.whole_below);
}

TEST(Division, TheLibraryIsForOptimize2AndGuessesOnlyWithSeveralSlots) {
    EXPECT_FALSE(divide_in(make_plan({decoder()}, kShards, {.optimize = 1, .slots = 16})).inflates);
    EXPECT_TRUE(divide_in(make_plan({decoder()}, kShards, {.slots = 16})).guesses_ahead);
    EXPECT_FALSE(divide_in(make_plan({decoder()}, kShards, {.slots = 2})).guesses_ahead);
}

TEST(Division, APartThatIsMostOfTheInputOrOutgrowsScratchLeavesTheStageSerial) {
    EXPECT_EQ(make_plan({decoder(kShards.bytes / 4 * 3)}, kShards, {.slots = 8}).serial.at(0), NoGain::OnePart);
    const Options small_scratch{.slots = 8, .keep_input = 1 << 30};
    EXPECT_EQ(make_plan({decoder(kShards.bytes / 4)}, kShards, small_scratch).serial.at(0), NoGain::LargePart);
    EXPECT_EQ(make_plan({decoder(kShards.bytes / 16)}, kShards, small_scratch).stages.size(), 1);
}

}  // namespace
}  // namespace kq::plan
