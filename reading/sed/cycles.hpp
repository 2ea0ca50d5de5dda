#pragma once

#include <vector>

#include "reading/findings.hpp"
#include "reading/sed/script.hpp"

namespace kq::reading::sed {

/// Finds what one cycle of the script hands to the next: through the hold space, the last regex, the lines that `n` and
/// `N` take, and `q`. `findings` must already have the head and the period of the addresses. May throw Veto.
void read_cycles(const std::vector<Instruction>& script, Findings& findings);

}  // namespace kq::reading::sed
