#pragma once

#include <vector>

#include "synth/experimenter.hpp"
#include "synth/synthesizer.hpp"

namespace kq::synth {

/// The laws that explain every experiment and that the reading allows, the best first. Only the best has its traits.
/// Throws Refusal if there is none, or the evidence is too thin.
std::vector<combine::Law> search(Experimenter& experimenter, const Options& options);

/// Probes what a real run needs to know beside the combiner: guards, feeds, and how a merge treats ties.
void probe_traits(Experimenter& experimenter, combine::Law& law);

}  // namespace kq::synth
