#include "synth/example.hpp"

#include <algorithm>

namespace kq::synth {
namespace {

constexpr size_t kMostTries = 24;
constexpr size_t kMostLines = 400;

/// Whether the pieces' outputs, one after the other, aren't the whole's.
bool needs_combining(Prober& prober, const Experiment& experiment) {
    const Observation observation = observe(prober, {}, experiment);
    return observation.kind != Observation::Kind::Void && !explains(prober, {}, observation);
}

bool both_print(Prober& prober, const Experiment& experiment) {
    const auto prints = [&](const std::string& piece) { return split::count_lines(prober.run(piece).output) > 0; };
    return experiment[0] != experiment[1] && std::ranges::all_of(experiment, prints);
}

/// Three equal outputs would look like a law of their own.
bool outputs_differ(Prober& prober, const Experiment& experiment) {
    const std::string& whole = prober.run(whole_of(experiment)).output;
    return std::ranges::none_of(experiment,
                                [&](const std::string& piece) { return prober.run(piece).output == whole; });
}

/// Halves either piece, keeping one end or the other, for as long as it stays interesting.
template <class Test>
Experiment shrunk(Experiment experiment, Test interesting) {
    for (size_t tries = 0, failures = 0; tries < kMostTries * 2 && failures < 4; ++tries) {
        const Lines lines = split::bare_lines_of(experiment[tries % 2]);
        const auto half = std::ssize(lines) / 2;
        Experiment smaller = experiment;
        smaller[tries % 2] = split::join_lines(tries % 4 < 2 ? Lines(lines.begin() + half, lines.end())
                                                             : Lines(lines.begin(), lines.end() - half));
        const bool better = half > 0 && interesting(smaller);
        failures = better ? 0 : failures + 1;
        if (better) experiment = std::move(smaller);
    }
    return experiment;
}

}  // namespace

std::optional<Example> find_example(Experimenter& experimenter, const std::optional<combine::Law>& law) {
    if (!experimenter.has_input()) return std::nullopt;
    Prober& prober = experimenter.prober();
    const bool plain = law && print(*law) == "concat";
    bool picky = !law;
    const auto interesting = [&](const Experiment& experiment) {
        return plain ? both_print(prober, experiment)
                     : needs_combining(prober, experiment) && (!picky || outputs_differ(prober, experiment));
    };
    std::vector<Experiment> tries{{"pear\n", "fig\n"}, {"fig\npear\n", "pear\napple\n"}, {"3\n1\n", "2\n"}};
    const std::vector<std::string> edges = experimenter.generator().edges();
    for (size_t i = 0; i < edges.size() && tries.size() < kMostTries; ++i) {
        tries.push_back({edges[i], edges[plain ? (i + 1) % edges.size() : i]});
    }
    tries.push_back(experimenter.seed());
    const std::string longer = experimenter.generator().of_length(kMostLines);
    tries.push_back(experimenter.arranged({longer, longer}));
    auto found = std::ranges::find_if(tries, interesting);
    if (found == tries.end() && std::exchange(picky, false)) found = std::ranges::find_if(tries, interesting);
    if (found == tries.end()) return std::nullopt;
    Example example{found - tries.begin() < 3 ? *found : shrunk(*found, interesting)};
    for (const std::string& piece : example.pieces) example.outputs.push_back(prober.run(piece).output);
    example.whole = prober.run(whole_of(example.pieces)).output;
    return example;
}

}  // namespace kq::synth
