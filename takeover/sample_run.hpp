#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "plan/stage.hpp"
#include "synth/probe_run.hpp"

/// Runs of a command on real data, for what they show of this input. None of them grants a law.
namespace kq::takeover {

inline constexpr uint64_t kSampleBytes = 64 << 10;

/// One run of a stage on its sample.
struct SampleRun {
    std::string input;
    double bytes = 0;  ///< the projected size of the stage's real input
    synth::ProbeRun result;
};

/// Fills in the result and the stage's growth, and returns its output cut down to a sample.
std::string run_on_sample(plan::Stage& stage, SampleRun& sample);

/// A little more than the stage's CPU time for a byte, from a longer run. Nothing if that run takes long, or fails.
std::optional<double> time_longer_run(const os::Command& filter, const SampleRun& sample);

/// How many cores the command keeps busy by itself, in a run of about a tenth of a second.
double cores_used(const plan::Stage& stage, const SampleRun& sample);

/// Whether its lines repeat enough to try folding.
bool suggests_repeats(const std::string& sample);

/// Whether the run brought equal lines together, or dropped all but one of them, as a stage that folds does.
bool gathers_repeats(const SampleRun& sample);

/// Whether the filter prints the same for this line with a newline and without.
bool ignores_newline(const os::Command& filter, const std::string& line);

/// Whether the command, run as it stands on its real files, is over that soon: it seeks, as `tail` does.
bool ends_within(double seconds, const os::Command& command, int input);

}  // namespace kq::takeover
