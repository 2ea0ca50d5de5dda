// The same program plays several parts, and finds out here which one it has. With no launcher, or under `mpirun`, it is
// a rank. Under `srun` it is first one of the user's tasks, which start the ranks as a second step (relaunch.hpp) and
// wait. A rank of that step then connects to the waiting task on its node, for its streams, signals and CPUs.

#include "launch/launcher.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>
#include <filesystem>
#include <functional>
#include <optional>
#include <thread>

#include "launch/link.hpp"
#include "launch/placement.hpp"
#include "launch/relaunch.hpp"
#include "os/command.hpp"

namespace kq::launch {
namespace {

using namespace std::chrono_literals;
using Launcher = Placement::Launcher;

constexpr int own_failure = 125;

/// The descriptors stay open until the process ends, which is what their peers wait for.
struct Membership {
    Placement placement;
    std::optional<link::Address> relaunched_by;
    std::string users_step;  ///< the Slurm step that the user waits for, if any
    std::string own_step;    ///< the Slurm step that the starter has started for the ranks, if any
    int starter = -1;
    int users_errors = STDERR_FILENO;
    timer_t fuse{};
    void (*kill_script)() = nullptr;
} membership;

int slots(const Placement& placement) {
    const int node_cpus = static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN));
    cpu_set_t mask;
    return slots_for(placement, sched_getaffinity(0, sizeof mask, &mask) == 0 ? CPU_COUNT(&mask) : node_cpus,
                     node_cpus);
}

/// The thread takes no signal that was meant for the process.
void run_in_background(const std::function<void()>& work) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    std::thread(work).detach();
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

/// A rank that hangs in MPI_Init would hold its node long after the starter has given it up.
void light_fuse(int seconds) {
    sigevent event{};
    event.sigev_notify = SIGEV_SIGNAL;
    event.sigev_signo = SIGKILL;
    const itimerspec delay{.it_value = {.tv_sec = seconds}};
    if (timer_create(CLOCK_MONOTONIC, &event, &membership.fuse) == 0)
        timer_settime(membership.fuse, 0, &delay, nullptr);
}

/// Takes the signals that a task of the user's step passes on, and dies with that task.
void follow(int task) {
    while (const std::optional<int> signal = link::receive(task)) kill(getpid(), *signal);
    if (task == membership.starter && !membership.own_step.empty()) {
        membership.kill_script();
        signal_step(membership.own_step, "KILL");
    }
    kill(getpid(), SIGKILL);
}

/// Only the starter's consent lets the script begin, so it can't run twice.
void take_streams_from_starter() {
    link::send(membership.starter, link::ready);
    const auto stdio = link::receive_stdio(membership.starter);
    if (!stdio) _exit(own_failure);
    for (int target = 0; target <= STDERR_FILENO; ++target) dup2((*stdio)[target].get(), target);
    run_in_background([] { follow(membership.starter); });
}

/// The rank keeps a bystander's stderr for its last words: its own leads through the starter's node, which may fail.
void greet_bystanders(const link::Address& address) {
    for (int task = 0; task < address.tasks; ++task) {
        const int bystander = link::connect(address.bystander(task)).release();
        auto stdio = bystander >= 0 && task == 0 ? link::receive_stdio(bystander) : std::nullopt;
        if (!stdio) continue;
        membership.users_errors = stdio->back().release();
        run_in_background([bystander] { follow(bystander); });
    }
}

/// mpirun waits for a silent host's daemon until TCP gives up, unless it is asked to stop twice in a row.
void stop_parent_mpirun() {
    const pid_t parent = getppid();
    std::error_code unknown;
    const std::string name = std::filesystem::read_symlink(fmt::format("/proc/{}/exe", parent), unknown).filename();
    // Open MPI 4's mpirun is a link to orterun, and Open MPI 5's executes prte.
    if (name != "orterun" && name != "mpirun" && name != "prte") return;
    // It still has to pass our message on.
    int unread = 0;
    for (int looks = 0; looks < 50 && ioctl(STDERR_FILENO, FIONREAD, &unread) == 0 && unread > 0; ++looks) {
        std::this_thread::sleep_for(100ms);
    }
    for (int requests = 0; requests < 4 && getppid() == parent; ++requests) {
        std::this_thread::sleep_for(300ms);
        kill(parent, SIGTERM);
    }
}

std::atomic<bool> ranks_have_met = false;

/// A task that was slow to start has missed the starter's first signal, and would stand by while the others wait.
void keep_calling_off(const std::string& step) {
    for (std::this_thread::sleep_for(2s); !ranks_have_met; std::this_thread::sleep_for(2s)) signal_step(step, "URG");
}

/// Nothing if MPI is to start in this very step.
std::optional<int> run_outer_task(const os::Command& self, const Placement& placement) {
    try {
        if (placement.rank == 0) {
            const std::optional<int> status = start_relaunch(self, placement);
            if (!status) run_in_background([step = step_of(self)] { keep_calling_off(step); });
            return status;
        }
        const bool called_off = stand_by(self, placement);
        return called_off && placement.launcher == Launcher::SrunPmix ? std::nullopt : std::optional(0);
    } catch (const std::exception& error) {
        fmt::print(stderr, "kq-mpi: {}\n", error.what());
        return own_failure;
    }
}

}  // namespace

int launcher_rank() {
    return read_placement(os::local_command({"kq-mpi"})).rank;
}

Launch enter_launch(int argc, char** argv, void (*kill_script)()) {
    const os::Command self = os::local_command({argv, argv + argc});
    const Placement placement = read_placement(self);
    membership = {placement, link::Address::parse(self.variable(relaunch_variable).value_or(""))};
    membership.kill_script = kill_script;
    const bool relaunched = membership.relaunched_by.has_value();
    if (placement.launcher == Launcher::SrunPmix) membership.users_step = step_of(self);
    if (placement.launcher == Launcher::SrunPmix && relaunched) membership.own_step = step_of(self);
    if (membership.relaunched_by) membership.users_step = membership.relaunched_by->step;
    if (membership.relaunched_by) take_cpus_of_task(*membership.relaunched_by, placement.local_rank);
    Launch launch{.kind = placement.size == 1 ? Launch::Kind::Alone : Launch::Kind::Mpi,
                  .rank = placement.rank,
                  .slots = slots(placement),
                  .script_environment = script_environment(self, placement),
                  .stdout_is_launchers_terminal =
                      placement.launcher == Launcher::Mpirun && !relaunched && isatty(STDOUT_FILENO) == 1};

    const bool by_srun = placement.launcher == Launcher::SrunPlain || placement.launcher == Launcher::SrunPmix;
    if (by_srun && placement.size != 1 && !relaunched) {
        if (const auto status = run_outer_task(self, placement)) return {.kind = Launch::Kind::Done, .status = *status};
    } else if (placement.launcher == Launcher::SrunPlain && placement.size != 1) {
        return {.kind = Launch::Kind::Done, .status = own_failure};
    } else if (placement.launcher == Launcher::OtherPmi && placement.size != 1) {
        launch.kind = placement.rank == 0 ? Launch::Kind::Alone : Launch::Kind::Done;
        if (placement.rank == 0) fmt::print(stderr, "kq-mpi: running on one rank; use srun or Open MPI's mpirun\n");
    } else if (membership.relaunched_by && placement.rank == 0) {
        membership.starter = link::connect(membership.relaunched_by->starter()).release();
        if (membership.starter < 0) return {.kind = Launch::Kind::Done, .status = own_failure};
        if (launch.kind == Launch::Kind::Alone) take_streams_from_starter();
    }
    if (membership.relaunched_by && launch.kind == Launch::Kind::Mpi) light_fuse(membership.relaunched_by->seconds);
    return launch;
}

void launch_succeeded() {
    const Placement& placement = membership.placement;
    ranks_have_met = true;
    if (placement.size == 1) return;
    if (membership.relaunched_by) {
        timer_delete(membership.fuse);
        if (placement.local_rank == 0) greet_bystanders(*membership.relaunched_by);
        if (placement.rank == 0) take_streams_from_starter();
    } else if (placement.launcher == Launcher::SrunPmix && placement.rank != 0) {
        // srun copies stdin to every task, and stalls on one that doesn't read.
        run_in_background([] {
            while (discard_stdin()) {
            }
        });
    }
}

void launch_ended(int status) {
    if (membership.starter >= 0) link::send(membership.starter, status);
}

void launch_abandoned(const std::string& message) {
    dprintf(membership.users_errors, "kq-mpi: %s\n", message.c_str());
    launch_ended(own_failure);
    membership.users_step.empty() ? stop_parent_mpirun() : signal_step(membership.users_step, "KILL");
}

}  // namespace kq::launch
