#pragma once

#include <string>
#include <vector>

#include "os/command.hpp"

namespace kq::launch {

/// Tells the ranks of a relaunch where the tasks that started them are waiting.
inline constexpr const char* relaunch_variable = "KQ_RELAUNCHED_BY";

/// What a launcher's variables say about this process.
struct Placement {
    enum class Launcher {
        None,       ///< also a batch script or salloc's shell: an allocation, but no step
        Mpirun,     ///< Open MPI's
        SrunPmix,   ///< MPI can start
        SrunPlain,  ///< MPI can't start in this step
        OtherPmix,  ///< MPI can start, and only MPI knows the size
        OtherPmi,   ///< another MPI's launcher, which Open MPI can't talk to
    };

    Launcher launcher = Launcher::None;
    int rank = 0;
    int size = 1;  ///< 0 if unknown
    int local_rank = 0;
    int local_size = 1;
    int granted_cpus = 0;  ///< what Slurm gave this task; 0 if it didn't say
};

Placement read_placement(const os::Command& self);

/// `bound_cpus` is the size of the affinity mask. Ranks that aren't bound share their node.
int slots_for(const Placement& placement, int bound_cpus, int node_cpus);

/// The environment in which an MPI program, or another kq-mpi, starts as if no launcher had been involved.
std::vector<std::string> script_environment(const os::Command& self, const Placement& placement);

}  // namespace kq::launch
