#pragma once

#include <vector>

#include "synth/experiment.hpp"

namespace kq::synth {

/// The paper's predicates: whether the observations could have told the law's combiner from the wrong ones.
bool sufficient(const combine::Law& law, const std::vector<Observation>& observations);

}  // namespace kq::synth
