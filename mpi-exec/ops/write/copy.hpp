#pragma once

#include "mpi-exec/job.hpp"

namespace kq::exec {

AnyQueue& start_node(Job& job, const plan::Copy& node, const Inputs& inputs);

}  // namespace kq::exec
