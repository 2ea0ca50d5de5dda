#pragma once

#include "synth/experimenter.hpp"
#include "synth/synthesizer.hpp"

/// Checks on real data, which are never cached.
namespace kq::synth {

Trial run_trial(Prober& prober, combine::Law law, std::string_view sample);

bool prints_alike_to_a_terminal(Prober& prober, std::string_view sample);

}  // namespace kq::synth
