#pragma once

#include "reading/files.hpp"
#include "synth/prober.hpp"

namespace kq::synth {

/// Whether the command leaves in a named file just what it would else print, and prints what `outputs` says.
/// `prober` runs `outputs.printing`.
bool writes_what_it_prints(Prober& prober, const reading::NamedOutputs& outputs);

}  // namespace kq::synth
