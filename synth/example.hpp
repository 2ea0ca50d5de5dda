#pragma once

#include <optional>

#include "synth/experimenter.hpp"
#include "synth/synthesizer.hpp"

namespace kq::synth {

/// A small input in two pieces that shows the law at work. Without a law: the smallest that was found on which the
/// pieces' outputs don't just concatenate.
std::optional<Example> find_example(Experimenter& experimenter, const std::optional<combine::Law>& law);

}  // namespace kq::synth
