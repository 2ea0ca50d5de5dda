#include "synth/search.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

#include "synth/sufficiency.hpp"

/// The search and its rules of evidence, on commands that are plain functions. No process is started.
namespace kq::synth {
namespace {

using Function = std::function<std::string(Lines)>;

std::string law_of_function(const Function& function) {
    ProbeLimit limit(1);
    Prober prober({{.argv = {"function"}}}, limit, [&](const os::Command&, std::string_view input) {
        return ProbeRun{function(split::bare_lines_of(input))};
    });
    try {
        Experimenter experimenter(prober, "", 1);
        return print(search(experimenter, {}).at(0));
    } catch (const Refusal& refusal) {
        return refusal.reason.is(NoLaw::TooLittleOutput) ? "too little output" : "none";
    }
}

TEST(Search, FindsTheCombinerOfAFunction) {
    EXPECT_EQ(law_of_function(split::join_lines), "concat");
    EXPECT_EQ(law_of_function([](const Lines& lines) { return std::to_string(lines.size()) + '\n'; }),
              "back '\\n' add");
    EXPECT_EQ(law_of_function([](const Lines& lines) {
                  return split::join_lines({lines.rbegin(), lines.rend()});
              }),
              "swapped concat");
    const auto without_repeats = [](Lines lines) {
        lines.erase(std::unique(lines.begin(), lines.end()), lines.end());
        return split::join_lines(lines);
    };
    EXPECT_EQ(law_of_function(without_repeats), "stitch first");
}

TEST(Search, FindsNoneForADigestOrForSilence) {
    const auto digest = [](const Lines& lines) {
        return std::to_string(std::hash<std::string>()(split::join_lines(lines))) + '\n';
    };
    EXPECT_EQ(law_of_function(digest), "none");
    EXPECT_EQ(law_of_function([](const Lines&) { return ""; }), "too little output");
}

bool suffice_for(const std::string& combiner, const std::vector<std::pair<const char*, const char*>>& pairs) {
    std::vector<Observation> observations;
    observations.reserve(pairs.size());
    for (const auto& [left, right] : pairs) observations.push_back({.partials = {{left}, {right}}});
    return sufficient({combine::parse(combiner).value()}, observations);
}

TEST(Sufficient, NeedsSidesThatDifferAndThatEachHoldMoreThanZeros) {
    EXPECT_FALSE(suffice_for("back '\\n' add", {}));
    EXPECT_FALSE(suffice_for("back '\\n' add", {{"2\n", "2\n"}}));
    EXPECT_FALSE(suffice_for("back '\\n' add", {{"2\n", "0\n"}}));
    EXPECT_TRUE(suffice_for("back '\\n' add", {{"2\n", "0\n"}, {"0\n", "3\n"}}));
}

TEST(Sufficient, ForAStitchNeedsALineOnBothSidesOfASeam) {
    EXPECT_FALSE(suffice_for("stitch first", {{"a\nb\n", "c\nd\n"}}));
    EXPECT_FALSE(suffice_for("stitch first", {{"a\nb\n", "b\n"}}));
    EXPECT_TRUE(suffice_for("stitch first", {{"a\nb\n", "b\nc\n"}}));
}

TEST(Sufficient, ForStitchedCountsNeedsCountsThatDiffer) {
    const std::pair equal("  1 a\n", "  1 a\n  1 b\n");
    EXPECT_FALSE(suffice_for("stitch2 ' ' add first", {equal}));
    EXPECT_TRUE(suffice_for("stitch2 ' ' add first", {equal, {"  2 a\n", "  3 a\n"}}));
}

}  // namespace
}  // namespace kq::synth
