#pragma once

#include <vector>

#include "synth/experimenter.hpp"

namespace kq::synth {

/// Ways to cut and prime pieces, as laws with no combiner yet. The first is the least that the reading asks for.
std::vector<combine::Law> framings(Experimenter& experimenter, bool paper_only);

/// Whether the law accounts for all that the program may remember.
bool allows(Experimenter& experimenter, const combine::Law& law, bool paper_only);

}  // namespace kq::synth
