#pragma once

#include "cli/takeover/member.hpp"

namespace kq::cli {

/// Decides which of a pipeline's stages run in parallel, runs those, and releases the others. It doesn't throw.
void hand_over(Services& services, shell::Pipeline pipeline);

}  // namespace kq::cli
