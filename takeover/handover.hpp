#pragma once

#include "takeover/held_stage.hpp"

namespace kq::takeover {

/// Decides which of a pipeline's stages run in parallel, runs those, and releases the others. It doesn't throw.
PipelineRecord hand_over(Services& services, shell::Pipeline pipeline);

}  // namespace kq::takeover
