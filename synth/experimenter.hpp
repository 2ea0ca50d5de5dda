#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "reading/reading.hpp"
#include "synth/experiment.hpp"
#include "synth/input_generator.hpp"

namespace kq::synth {

/// The counts of lines that experiments must go past, in order. Throws Refusal if one is out of reach.
std::vector<size_t> reachable_thresholds(const reading::Reading& reading);

/// A command with what it takes to probe it: its reading, input that it accepts, and experiments.
class Experimenter {
public:
    /// Runs the command a few times. Throws Refusal if that goes badly. A program that isn't read and rejects ordinary
    /// text has a format of its own. It then has no input, unless `may_guess_format`, since only real records show its
    /// laws.
    Experimenter(Prober& prober, std::string_view sample, uint64_t seed, bool may_guess_format = true);

    Prober& prober() { return prober_; }
    const reading::Reading& reading() const { return reading_; }
    bool is_read() const { return !reading_.languages.empty(); }

    /// Whether some kind of input suits the command. Nothing below may be called otherwise.
    bool has_input() const { return has_input_; }
    InputGenerator& generator() { return generator_; }

    /// Starts over on another kind of input. Returns false if the command rejects it.
    bool try_kind(InputKind input_kind);

    /// Two rich pieces, of which the first opens as the real input does.
    const Experiment& seed() const { return seed_; }

    /// The counts of lines that experiments go past. Throws Refusal if one is out of reach.
    std::vector<size_t> thresholds() const { return reachable_thresholds(reading_); }

    /// What a law must explain, quick ones first. `frugal`: each seam costs spawns, so there are fewer.
    const std::vector<Experiment>& experiments(bool frugal);

    /// Experiments that end, and begin, with the least that prints anything. A combiner that keeps one side is tested
    /// only at an end of each chain. Call it after experiments().
    std::vector<Experiment> short_ends();

    /// Adds one that all later laws must explain as well. Returns it in order, if the input must be sorted.
    Experiment remember(Experiment experiment);

    /// Behind a head, and with each piece but the last repeating its lines up to a whole record, so that the framing
    /// doesn't swallow the seams.
    Experiment fitted(Experiment experiment, const combine::Law& framing);

    /// Whether a rich piece takes it long, so that experiments must be few and short.
    bool is_slow() { return seconds_for(seed_[1]) > kSlowSeconds; }

    bool is_quick() { return seconds_for(seed_[1]) < kQuickSeconds; }

    /// In order, if the input must be sorted.
    Experiment arranged(Experiment experiment) const;

    /// The lines of the longest input so far.
    size_t reach() const { return reach_; }

private:
    static constexpr double kQuickSeconds = 0.004;
    static constexpr double kSlowSeconds = 0.02;

    double seconds_for(const std::string& input);
    bool accepts(const std::string& input);
    void design();
    void design_seams(const std::vector<std::string>& edges);
    void design_lengths();

    Prober& prober_;
    uint64_t random_seed_;
    reading::Reading reading_;
    Lines given_;
    InputGenerator generator_;
    bool has_input_ = false;
    Experiment seed_;
    std::vector<Experiment> thorough_;
    std::vector<Experiment> frugal_;
    std::vector<std::string> edges_;
    size_t reach_ = 0;
};

}  // namespace kq::synth
