// Task 0 of the user's `srun` starts this same program again, as a step in which MPI can start. It tries `srun
// --mpi=pmix`, then `mpirun`, and last a single rank without MPI. A start that crashes or hangs is repeated. That is
// safe because the script begins only once all ranks have met and this task has passed its stdin and stdout on to rank
// 0.

#include "launch/relaunch.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sched.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <csignal>
#include <optional>
#include <random>
#include <thread>

#include "launch/attempt.hpp"
#include "launch/timing.hpp"
#include "os/error.hpp"

namespace kq::launch {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Result = LaunchAttempt::Result;

/// Under Slurm's stock settings about one MPI_Init in fifty crashes or hangs, and the next one works.
constexpr int tries_for_each_launcher = 6;

/// A task has this long to appear, once the rank that stands for it has started.
constexpr auto late_task_limit = 1s;

/// This program and its arguments, behind `launcher`.
os::Command launched_by(const os::Command& self, std::vector<std::string> launcher) {
    std::array<char, PATH_MAX> path{};
    if (readlink("/proc/self/exe", path.data(), path.size() - 1) < 0) os::throw_errno("can't find this program");
    launcher.emplace_back(path.data());
    launcher.insert(launcher.end(), self.argv.begin() + 1, self.argv.end());
    os::Command command = self.sibling(std::move(launcher));
    // srun takes these as options. They hold this node's CPU masks and this step's streams and PMIx server.
    std::erase_if(command.environment, [](const std::string& entry) {
        return entry.starts_with("SLURM_CPU_BIND") || entry.starts_with("SLURM_MEM_BIND") ||
               (entry.starts_with("PMIX_") && !entry.starts_with("PMIX_MCA_")) || entry.starts_with("SLURM_LABELIO=") ||
               entry.starts_with("SLURM_EXCLUSIVE=");
    });
    return command;
}

/// srun must not end the step when a rank fails. Slurm would signal the script's processes one by one, and bash could
/// see a command die and go on to the next before its own turn came. The starter has rank 0 kill the script instead.
os::Command by_srun(const os::Command& self, const Placement& placement) {
    std::vector<std::string> words{"srun",         "--mpi=pmix",
                                   "--overlap",    "--kill-on-bad-exit=0",
                                   "--wait=0",     "--export=ALL",
                                   "--input=none", "--output=all",
                                   "--error=all",  fmt::format("--ntasks={}", placement.size)};
    for (const auto& [option, name] :
         {std::pair{"--nodelist=", "SLURM_STEP_NODELIST"}, std::pair{"--nodes=", "SLURM_STEP_NUM_NODES"},
          std::pair{"--cpus-per-task=", "SLURM_CPUS_PER_TASK"}}) {
        if (const auto value = self.variable(name)) words.push_back(option + *value);
    }
    return launched_by(self, std::move(words));
}

/// mpirun brings its own PMIx, and starts its daemons with an srun that needs none.
os::Command by_mpirun(const os::Command& self, const Placement& placement) {
    os::Command command = launched_by(self, {"mpirun", "-np", std::to_string(placement.size), "--oversubscribe",
                                             "--bind-to", "none", "--stdin", "none", "-x", relaunch_variable});
    command.set_variable("SLURM_OVERLAP", "1");
    command.set_variable("SLURM_NODELIST", self.variable("SLURM_STEP_NODELIST").value_or(""));
    command.set_variable("SLURM_TASKS_PER_NODE", self.variable("SLURM_STEP_TASKS_PER_NODE").value_or(""));
    return command;
}

os::Command by_itself(const os::Command& self, const Placement& placement) {
    os::Command command = launched_by(self, {});
    command.environment = script_environment(self, placement);
    return command;
}

/// With room for more CPUs than a cpu_set_t has.
using CpuMask = std::array<unsigned long, 128>;

std::optional<CpuMask> cpus_of(pid_t process) {
    CpuMask mask{};
    if (sched_getaffinity(process, sizeof mask, reinterpret_cast<cpu_set_t*>(mask.data())) != 0) return std::nullopt;
    return mask;
}

void move_to(const CpuMask& mask) {
    sched_setaffinity(0, sizeof mask, reinterpret_cast<const cpu_set_t*>(mask.data()));
}

/// While it is open, take_cpus_of_task() finds this task.
os::Fd offer_cpus(const os::Command& self, const Placement& placement) {
    return link::listen(link::Address{step_of(self)}.cpu_holder(placement.local_rank));
}

class Starter {
public:
    Starter(const os::Command& self, const Placement& placement) : address_{step_of(self), placement.size} {
        renew_patience();
    }

    void renew_patience() { deadline_ = Clock::now() + timing::starter_patience(address_.tasks); }

    /// The job's status, or nothing if the script has certainly not begun.
    std::optional<int> run(os::Command launcher) {
        if (launcher.program.empty()) return give_up(launcher.argv[0] + " is not on the PATH");
        std::string complaint;
        for (int tries = 0; tries < tries_for_each_launcher;) {
            const auto limit = std::min(timing::attempt_limit(address_.tasks, timeouts_), time_left());
            address_.attempt = fmt::format("{:08x}{:08x}", random_(), random_());
            address_.seconds = static_cast<int>(std::chrono::ceil<std::chrono::seconds>(limit).count());
            launcher.set_variable(relaunch_variable, address_.text());
            const LaunchAttempt attempt = attempt_launch(launcher, address_, limit, signals_);
            complaint = attempt.complaint;
            if (attempt.result == Result::Ended) return attempt.status;
            if (attempt.result == Result::Lost)
                throw os::Error("a rank was lost: " + or_else(complaint, lost_rank_0()));
            if (attempt.result == Result::TimedOut) ++timeouts_;
            if (out_of_time()) return give_up(launcher.argv[0] + " did not start them in time");
            tries += attempt.result == Result::Unreached ? tries_for_each_launcher / 2 : 1;
        }
        return give_up(or_else(complaint, launcher.argv[0] + " failed"));
    }

    bool out_of_time() const { return timeouts_ >= timing::timeouts_in_all || time_left() < 1s; }
    const std::string& first_obstacle() const { return first_obstacle_; }

private:
    static std::string or_else(const std::string& text, const std::string& other) {
        return text.empty() ? other : text;
    }

    static std::string lost_rank_0() {
        std::array<char, HOST_NAME_MAX + 1> host{};
        gethostname(host.data(), host.size() - 1);
        return fmt::format("rank 0 on {} was killed", host.data());
    }

    std::chrono::milliseconds time_left() const {
        return std::chrono::floor<std::chrono::milliseconds>(deadline_ - Clock::now());
    }

    std::nullopt_t give_up(const std::string& obstacle) {
        first_obstacle_ = or_else(first_obstacle_, obstacle);
        return std::nullopt;
    }

    TaskSignals signals_;
    link::Address address_;
    std::random_device random_;
    Clock::time_point deadline_;  ///< the bystanders wait longer than this
    int timeouts_ = 0;
    std::string first_obstacle_;
};

}  // namespace

std::string step_of(const os::Command& self) {
    return self.variable("SLURM_JOB_ID").value_or("") + "." + self.variable("SLURM_STEP_ID").value_or("");
}

void signal_step(std::string step, const std::string& signal) {
    std::string name = "scancel";
    std::string quiet = "--quiet";
    std::string option = "--signal=" + signal;
    // Through the controller, scancel doesn't wait for a node that is down.
    std::string by_controller = "--ctld";
    const std::array<char*, 6> argv{name.data(), quiet.data(), option.data(), by_controller.data(), step.data()};
    pid_t child = -1;
    if (posix_spawnp(&child, argv[0], nullptr, nullptr, argv.data(), environ) != 0) return;
    const auto deadline = Clock::now() + timing::scancel_limit;
    while (waitpid(child, nullptr, WNOHANG) == 0) {
        if (Clock::now() > deadline) kill(child, SIGKILL);
        std::this_thread::sleep_for(10ms);
    }
}

std::optional<int> start_relaunch(const os::Command& self, const Placement& placement) {
    const os::Fd cpus = offer_cpus(self, placement);
    Starter starter(self, placement);
    std::optional<int> status = starter.run(by_srun(self, placement));
    if (!status && placement.launcher == Placement::Launcher::SrunPmix) {
        signal_step(step_of(self), "URG");
        return std::nullopt;
    }
    if (!status && !starter.out_of_time()) status = starter.run(by_mpirun(self, placement));
    if (status) return status;

    fmt::print(stderr, "kq-mpi: running on one rank, since the {} ranks could not be started ({})\n", placement.size,
               starter.first_obstacle());
    starter.renew_patience();
    status = starter.run(by_itself(self, placement));
    // No rank has reached the other nodes' bystanders. SIGURG does nothing to a process that doesn't ask for it.
    signal_step(step_of(self), "URG");
    if (!status) throw os::Error("not even one rank could be started");
    return status;
}

bool stand_by(const os::Command& self, const Placement& placement) {
    const TaskSignals signals;
    const os::Fd listener = link::listen(link::Address{step_of(self)}.bystander(placement.local_rank));
    const os::Fd cpus = offer_cpus(self, placement);
    const auto deadline = Clock::now() + timing::bystander_patience(placement.size);
    os::Fd rank;
    std::array<pollfd, 3> ready{{{STDIN_FILENO, POLLIN}, {signals.fd(), POLLIN}, {listener.get(), POLLIN}}};
    while (rank || Clock::now() < deadline) {
        poll(ready.data(), ready.size(), rank ? -1 : 1000);
        if (ready[0].revents != 0 && !discard_stdin()) ready[0].fd = -1;
        // A signal ends a launch that has not begun. After that, what it means is up to the script.
        if (const int signal = ready[1].revents != 0 ? signals.next() : 0; signal != 0 && !rank)
            return signal == SIGURG;
        if (ready[2].revents == 0) continue;
        if (rank) break;
        rank = link::accept(listener.get());
        if (!rank) continue;
        ready[2].fd = rank.get();
        if (placement.local_rank == 0) link::send_stdio(rank.get());
    }
    return false;
}

void take_cpus_of_task(const link::Address& relaunched_by, int local_rank) {
    const auto deadline = Clock::now() + late_task_limit;
    std::optional<pid_t> task;
    while (!(task = link::listener_at(relaunched_by.cpu_holder(local_rank))) && Clock::now() < deadline) {
        std::this_thread::sleep_for(20ms);
    }
    const std::optional<CpuMask> before = cpus_of(getpid());
    const std::optional<CpuMask> wanted = task ? cpus_of(*task) : std::nullopt;
    if (!before || !wanted) return;
    move_to(*wanted);
    // This step's cgroup may hold only some of those CPUs. Slurm's choice then stands, since it has the right number.
    if (cpus_of(getpid()) != wanted) move_to(*before);
}

bool discard_stdin() {
    static std::array<char, 65536> waste;
    return TEMP_FAILURE_RETRY(read(STDIN_FILENO, waste.data(), waste.size())) > 0;
}

}  // namespace kq::launch
