#pragma once

#include "synth/experimenter.hpp"
#include "synth/synthesizer.hpp"

/// Probes for folding and selection, which let a plan do less work.
namespace kq::synth {

combine::Repeats probe_repeats(Experimenter& experimenter, const combine::Law& law);

/// `both` runs a sorter and then the command of `taker`.
bool probe_selection(Prober& both, Experimenter& taker, std::string_view sample);

}  // namespace kq::synth
