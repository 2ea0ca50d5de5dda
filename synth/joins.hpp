#pragma once

#include "combine/combiner.hpp"
#include "reading/reading.hpp"

namespace kq::synth {

/// Whether the combiner joins each total, extreme or last value in the way that the program keeps it. Probes alone
/// can't tell: a number that none of them moves fits any operator.
bool joins_as_kept(const combine::Combiner& combiner, const reading::Memory& memory);

}  // namespace kq::synth
