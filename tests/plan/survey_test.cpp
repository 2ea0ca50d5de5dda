#include "plan/survey.hpp"

#include <gtest/gtest.h>

#include "plan/costs.hpp"

namespace kq::plan {
namespace {

constexpr Options kFourSlots{.slots = 4, .slots_per_rank = 4};
constexpr Input kModest{.bytes = 900 << 20};
constexpr Input kHuge{.bytes = 1ULL << 40};

class Survey : public testing::Test {
protected:
    std::vector<synth::Inspection> inspect(const std::vector<std::vector<std::string>>& commands) {
        std::vector<synth::Inspection> inspections;
        inspections.reserve(commands.size());
        for (const auto& argv : commands) inspections.push_back(synthesizer.inspect(os::local_command(argv)));
        return inspections;
    }

    synth::Synthesizer synthesizer{{.threads = 2}};
};

std::string repetitive_lines() {
    std::string text;
    for (int line = 0; line < 9000; ++line) text += "w" + std::to_string(line * 7919 % 500) + "\n";
    return text;
}

TEST_F(Survey, LeavesNewCommandsBehindATableForLaterUnlessTheInputIsHuge) {
    const auto inspections = inspect({{"sort"}, {"uniq", "-c"}, {"rev"}});
    EXPECT_EQ(survey(synthesizer, inspections, repetitive_lines(), kModest, kFourSlots).size(), 2);
    EXPECT_EQ(survey(synthesizer, inspections, repetitive_lines(), kHuge, kFourSlots).size(), 3);
    EXPECT_EQ(survey(synthesizer, inspections, repetitive_lines(), kModest, kFourSlots).size(), 3);
}

TEST_F(Survey, IsSkippedWhereRememberedCostsShowLittleWork) {
    const auto inspections = inspect({{"wc", "-l"}});
    constexpr Input kSmall{.bytes = 10 << 20};
    EXPECT_EQ(known_to_be_quick(synthesizer, inspections, kSmall, kFourSlots), 0);
    synthesizer.note_cost(inspections[0].filter, {.seconds_per_byte = 1e-9, .start_seconds = 1e-3});
    EXPECT_EQ(known_to_be_quick(synthesizer, inspections, kSmall, kFourSlots), 1);
    EXPECT_EQ(known_to_be_quick(synthesizer, inspections, kModest, kFourSlots), 0);
    EXPECT_EQ(known_to_be_quick(synthesizer, inspections, {.bytes = 1 << 20, .complete = false}, kFourSlots), 0);
    EXPECT_EQ(known_to_be_quick(synthesizer, inspections, kSmall, {.min_input = 0}), 0);
}

TEST_F(Survey, DoesNotCountOnAFilterToDropAsMuchAsBefore) {
    const auto inspections = inspect({{"grep", "a"}, {"rev"}});
    synthesizer.note_cost(inspections[0].filter, {.seconds_per_byte = 1e-9, .start_seconds = 1e-3, .growth = 0});
    synthesizer.note_cost(inspections[1].filter, {.seconds_per_byte = 1e-7, .start_seconds = 1e-3});
    EXPECT_EQ(known_to_be_quick(synthesizer, inspections, {.bytes = 10 << 20}, kFourSlots), 0);
}

TEST_F(Survey, NeverTakesANoisySampleToMeanNoWork) {
    Stage stage{.filter = os::local_command({"sort"}), .start_seconds = 0.004};
    estimate_cost(synthesizer, stage, {.input = repetitive_lines(), .run = {.cpu_seconds = 0.003}});
    EXPECT_FALSE(has_little_work({stage}, 100 << 20, kFourSlots));
}

}  // namespace
}  // namespace kq::plan
