#pragma once

#include <optional>

#include "launch/link.hpp"
#include "launch/placement.hpp"
#include "os/command.hpp"

/// Open MPI can't start in a step without PMIx, which is what plain `srun` makes on Slurm's stock settings, and in a
/// step with PMIx it gets one try, which may hang. So task 0 of the user's step, the starter, starts the job again on
/// the same nodes and CPUs. The other tasks are bystanders.
namespace kq::launch {

/// JOB.STEP
std::string step_of(const os::Command& self);

/// Sends the signal, named as in "KILL", to all tasks of the step.
void signal_step(std::string step, const std::string& signal);

/// Runs the job to its end, and returns the script's status. Nothing if no second step can be started but this one has
/// PMIx: the bystanders are then called off, and all tasks become ranks.
std::optional<int> start_relaunch(const os::Command& self, const Placement& placement);

/// Returns when the job has ended. A task can't just leave: srun then stalls on the stdin that it copies to every
/// task, and with a WaitTime it kills the starter. True if the starter has called it off.
bool stand_by(const os::Command& self, const Placement& placement);

/// For a rank of a relaunch, before it starts a thread: moves it to the CPUs of the task that it stands for. Slurm
/// binds an overlapping step without regard to which CPUs are in use, so all relaunches would share the first ones.
void take_cpus_of_task(const link::Address& relaunched_by, int local_rank);

/// Throws away what stdin holds now, waiting for some. False at its end.
bool discard_stdin();

}  // namespace kq::launch
