#include "takeover/statuses.hpp"

#include <gtest/gtest.h>

#include <csignal>

namespace kq::takeover {
namespace {

using Statuses = std::vector<os::Status>;
constexpr os::Status kPipe{.signal = SIGPIPE};

/// Of three stages that each get `bytes` of input, and whose first matched nothing.
Statuses statuses_with(const std::string& middle, uint64_t bytes, const Delivery& delivery) {
    plan::Plan plan{
        {{.law = combine::Law{}}, {.law = combine::Law{combine::parse(middle).value()}}, {.law = combine::Law{}}},
        {{0, 1}, {2, 2}}};
    std::vector<exec::StageTotals> totals(3, {.input_bytes = bytes, .status = 0});
    totals[0].status = 1;
    return statuses_of(plan, totals, delivery);
}

TEST(Statuses, AreTheStagesOwnIfTheReaderStays) {
    EXPECT_EQ(statuses_with("concat", 1 << 30, {.computed = true, .written = 9}), (Statuses{{1}, {0}, {0}}));
}

TEST(Statuses, SigpipeTravelsUpstreamAsFarAsAStageThatHasReadEverything) {
    const Delivery early{.reader_left = true, .written = 10, .unsent = 1 << 20};
    EXPECT_EQ(statuses_with("concat", 1 << 30, early), (Statuses{kPipe, kPipe, kPipe}));
    EXPECT_EQ(statuses_with("merge", 1 << 30, early), (Statuses{{1}, kPipe, kPipe}));
}

TEST(Statuses, SigpipeSparesAStageWhoseOutputFitsThePipe) {
    const Delivery late{.reader_left = true, .computed = true, .written = 10, .unsent = 1000};
    EXPECT_EQ(statuses_with("concat", 1000, late), (Statuses{{1}, {0}, kPipe}));
}

}  // namespace
}  // namespace kq::takeover
