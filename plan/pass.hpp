#pragma once

#include <chrono>
#include <optional>
#include <string>

#include "plan/plan.hpp"

/// Runs of a command on real data, for what they show of this input. None of them grants a law.
namespace kq::plan {

/// One run of a stage on its sample.
struct Pass {
    std::string input;
    double bytes = 0;  ///< the projected size of the stage's real input
    synth::Run run;
};

/// Fills in the run and the stage's growth, and returns its output cut down to a sample.
std::string pass_through(Stage& stage, Pass& pass);

/// A little more than the stage's CPU time for a byte, from a longer run. Nothing if that run takes long, or fails.
std::optional<double> time_longer_pass(const os::Command& filter, const Pass& pass);

/// How many cores the command keeps busy by itself, in a run of about a tenth of a second.
double cores_used(const Stage& stage, const Pass& pass);

/// Even a few repeats in a small sample mean many in the whole. The executor gives folding up if they don't.
bool suggests_repeats(const std::string& sample);

/// Whether the pass brought equal lines together, or dropped all but one of them, as a stage that folds does.
bool gathers_repeats(const Pass& pass);

/// Whether the filter prints the same for this line with a newline and without.
bool ignores_newline(const os::Command& filter, const std::string& line);

/// Whether the command, run as it stands on its real files, is over that soon: it seeks, as `tail` does.
bool ends_within(double seconds, const os::Command& command, int input);

}  // namespace kq::plan
