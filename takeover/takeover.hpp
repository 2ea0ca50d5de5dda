#pragma once

#include <atomic>

#include "takeover/held_stage.hpp"
#include "takeover/input.hpp"

namespace kq::takeover {

/// Runs a plan in place of its stages, and sees to it that each ends as it would have under bash. Before the
/// first write, `foreseen` is set to the likely size of the output, if that is known.
void take_over(Services& services, HeldStages stages, const plan::Plan& plan, OpenedInput& input,
               std::atomic<uint64_t>& foreseen);

}  // namespace kq::takeover
