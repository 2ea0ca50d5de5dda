#include "plan/ahead.hpp"

#include <gtest/gtest.h>

namespace kq::plan {
namespace {

TEST(Ahead, AFewHugeTurnsAreSplitAndManyRunSideBySide) {
    const Options options{.slots = 16};
    constexpr uint64_t kHuge = uint64_t{1} << 30;
    EXPECT_TRUE(is_better_split(kHuge, 3, 3 * kHuge, std::nullopt, options));
    EXPECT_FALSE(is_better_split(kHuge, 100, 100 * kHuge, std::nullopt, options));
    EXPECT_TRUE(is_better_split(kHuge, 100, 2 * kHuge, std::nullopt, options)) << "one huge turn among small ones";
    EXPECT_FALSE(is_better_split(kHuge, 3, 3 * kHuge, 1.0, options)) << "splitting has gained nothing";
    EXPECT_FALSE(is_better_split(1000, 1, 1000, std::nullopt, options));
}

TEST(Ahead, AQuickTurnIsJudgedByItsInput) {
    EXPECT_TRUE(is_quick(std::nullopt, 100, 1));
    EXPECT_FALSE(is_quick(std::nullopt, 1 << 20, 1));
    EXPECT_TRUE(is_quick(TurnCost{0.001, 1 << 20}, 1 << 20, 1));
    EXPECT_FALSE(is_quick(TurnCost{0.001, 1 << 20}, 100 << 20, 1));
}

}  // namespace
}  // namespace kq::plan
