#pragma once

#include <string>
#include <vector>

namespace kq::launch {

/// How this process takes part in the job.
struct Launch {
    enum class Kind {
        Alone,  ///< the only rank: MPI is not to be started
        Mpi,    ///< one of several ranks: start MPI, and then call launch_succeeded()
        Done,   ///< other processes have run the job: exit with `status`
    };

    Kind kind = Kind::Alone;
    int status = 0;
    int rank = 0;
    int slots = 1;                                ///< this rank's share of the node's CPUs
    std::vector<std::string> script_environment;  ///< ours, without what the launcher added for MPI
    bool stdout_is_launchers_terminal = false;    ///< stdout is a pty of mpirun's, which no person looks at
};

/// This process's rank, or its task number under a launcher without MPI. Needs no other call first.
int launcher_rank();

/// Under `srun`, this runs the whole job as a second step, and returns Done.
/// Call it after os::prepare_signals(), before any thread starts and before stdin is touched. `kill_script` is called
/// on rank 0, from another thread, if the user's own step ends first.
Launch enter_launch(int argc, char** argv, void (*kill_script)());

/// For every rank of Kind::Mpi, once all have met and before the script starts. Until then the launch may be killed
/// and tried again. On rank 0 it may replace descriptors 0, 1 and 2 with the user's, so don't copy those earlier.
void launch_succeeded();

/// For rank 0, just before it exits with `status`. Without it, a relaunched job counts as lost.
void launch_ended(int status);

/// For a rank that gives up on a silent peer, just before it exits. Prints the message. A launcher would wait for that
/// peer's node for minutes, so this also stops the launcher, which may kill the caller.
void launch_abandoned(const std::string& message);

}  // namespace kq::launch
