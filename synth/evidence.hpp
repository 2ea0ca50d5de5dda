#pragma once

#include <vector>

#include "synth/experiment.hpp"

/// What a law must have been shown, beyond that no probe contradicts it. A probe on which the law could not have
/// failed has shown nothing.
namespace kq::synth {

/// Whether it keeps only one side of a seam, in all of the output or in a part of it.
bool drops_a_side(const combine::Combiner& combiner);

/// Whether it throws away some of what the pieces print, so that a command that printed too little would fit it.
bool discards_output(const combine::Combiner& combiner);

/// Among laws that join numbers, keeps those that take each number which no probe moved for a constant. Such a
/// number fits every operator, and `same` is the only one that notices when the real input moves it.
void pin_unmoved_numbers(std::vector<combine::Law>& laws, const std::vector<Observation>& seen);

/// Whether some of the laws would join two of the outputs differently from the first law.
bool may_disagree(const std::vector<combine::Law>& laws, const std::vector<Observation>& seen);

/// The status other than 0 that the whole has only if every piece has it, or else 0. That rule counts only once a
/// piece with the status has been run both before and behind a piece without it.
int confirmed_status(Prober& prober, const combine::Law& law, const std::vector<Observation>& seen);

}  // namespace kq::synth
