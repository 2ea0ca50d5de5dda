#pragma once

#include <functional>
#include <optional>

#include "synth/experimenter.hpp"
#include "synth/synthesizer.hpp"

/// Checks on real data, which are never cached.
namespace kq::synth {

Trial run_trial(Prober& prober, combine::Law law, std::string_view sample);

bool prints_alike_to_a_terminal(Prober& prober, std::string_view sample);

/// A command that takes longer than this to start is worth a further run to time that, and its last trial is kept.
inline constexpr double kSlowStartSeconds = 0.005;

/// Has `run` start a command with a terminal as its stdout, and fills in what that showed.
std::optional<ProbeRun> run_on_a_terminal(const std::function<ProbeRun(int output)>& run);

}  // namespace kq::synth
