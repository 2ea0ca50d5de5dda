#pragma once

#include <vector>

#include "mpi-exec/task.hpp"
#include "plan/plan.hpp"

namespace kq::exec {

/// What other ranks need to run a plan's stages. `with_side_files`: some rank may not have rank 0's files.
std::vector<StageSpec> stage_specs(const plan::Plan& plan, bool with_side_files);

}  // namespace kq::exec
