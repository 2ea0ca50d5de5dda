#pragma once

#include <atomic>

#include "cli/takeover/intake.hpp"
#include "cli/takeover/member.hpp"

namespace kq::cli {

/// Runs a plan in place of its stages, and sees to it that each ends as it would have under bash. Before the
/// first write, `foreseen` is set to the likely size of the output, if that is known.
void take_over(Services& services, Members members, const plan::Plan& plan, Intake& intake,
               std::atomic<uint64_t>& foreseen);

}  // namespace kq::cli
