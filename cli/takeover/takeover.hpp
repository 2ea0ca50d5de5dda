#pragma once

#include "cli/takeover/intake.hpp"
#include "cli/takeover/member.hpp"

namespace kq::cli {

/// Runs a plan in place of its stages, and sees to it that each ends as it would have under bash.
void take_over(Services& services, Members members, plan::Plan plan, Intake& intake);

}  // namespace kq::cli
