#include "takeover/survey.hpp"

#include <gtest/gtest.h>

namespace kq::takeover {
namespace {

class SurveyTest : public testing::Test {
protected:
    void inspect(const std::vector<std::vector<std::string>>& commands) {
        for (const auto& argv : commands) inspections.push_back(synthesizer.inspect(os::local_command(argv)));
    }

    Survey survey_of(uint64_t bytes) {
        return {synthesizer, history, inspections, {.bytes = bytes}, {.slots = 4, .slots_per_rank = 4}};
    }

    synth::Synthesizer synthesizer{{.threads = 2}};
    History history{synthesizer};
    std::vector<synth::Inspection> inspections;
};

std::string repetitive_lines() {
    std::string text;
    for (int line = 0; line < 9000; ++line) text += "w" + std::to_string(line * 7919 % 500) + "\n";
    return text;
}

TEST_F(SurveyTest, LeavesNewCommandsBehindATableForLaterUnlessTheInputIsHuge) {
    inspect({{"sort"}, {"uniq", "-c"}, {"rev"}});
    EXPECT_EQ(survey_of(900 << 20).run(repetitive_lines()).size(), 2);
    EXPECT_EQ(survey_of(1ULL << 40).run(repetitive_lines()).size(), 3);
    EXPECT_EQ(survey_of(900 << 20).run(repetitive_lines()).size(), 3);
}

TEST_F(SurveyTest, IsSkippedWhereRememberedCostsShowLittleWork) {
    inspect({{"wc", "-l"}});
    EXPECT_EQ(survey_of(10 << 20).known_to_be_quick(), 0);
    history.note_cost(inspections[0].filter, {.seconds_per_byte = 1e-9, .start_seconds = 1e-3});
    EXPECT_EQ(survey_of(10 << 20).known_to_be_quick(), 1);
}

TEST_F(SurveyTest, ACostReplacesTheLastUnlessItIsUnsound) {
    inspect({{"rev"}});
    const os::Command& filter = inspections[0].filter;
    history.note_cost(filter, {.seconds_per_byte = 1e-9, .is_bound = true});
    history.note_cost(filter, {.seconds_per_byte = 1e-9});
    EXPECT_FALSE(history.cost_of(filter).value_or(plan::Cost{.is_bound = true}).is_bound);
    history.note_cost(filter, {.seconds_per_byte = -1});
    EXPECT_FALSE(history.cost_of(filter));
}

TEST_F(SurveyTest, ASetbackIsRememberedForOneCommandAndOneInput) {
    inspect({{"rev"}, {"tac"}});
    history.note_setback(inspections[0].filter, "one");
    EXPECT_TRUE(history.had_setback(inspections[0].filter, "one"));
    EXPECT_FALSE(history.had_setback(inspections[0].filter, "other"));
    EXPECT_FALSE(history.had_setback(inspections[1].filter, "one"));
}

}  // namespace
}  // namespace kq::takeover
