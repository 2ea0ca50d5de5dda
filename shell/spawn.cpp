#include "shell/spawn.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "os/error.hpp"
#include "os/signals.hpp"
#include "os/spawn.hpp"
#include "shell/session.hpp"

namespace kq::shell {
namespace {

void arrange_descriptors(const std::array<os::Fd, 3>& standard, const std::vector<int>& inherited) {
    for (int fd = 0; fd <= STDERR_FILENO; ++fd) {
        if (dup2(standard[fd].get(), fd) < 0) close(fd);
    }
    os::close_on_exec_from(STDERR_FILENO + 1);  // MPI's libraries open descriptors without the flag
    for (const int fd : inherited) fcntl(fd, F_SETFD, 0);
}

/// Shared with the child, which runs in this process's memory until it executes.
struct Start {
    const Spawn& child;
    std::vector<char*> argv;
    std::vector<char*> environment;
    std::array<os::Fd, 3> standard;
    pid_t parent = getpid();
    int error = 0;
};

__attribute__((no_sanitize("address"))) int become(void* argument) {
    auto& start = *static_cast<Start*>(argument);
    prctl(PR_SET_PDEATHSIG, start.child.death_signal);
    if (getppid() != start.parent) return 1;
    arrange_descriptors(start.standard, start.child.inherited);
    os::restore_signals();
    execve(start.child.program.c_str(), start.argv.data(), start.environment.data());
    start.error = errno;
    return 127;
}

}  // namespace

pid_t spawn(const Spawn& child) {
    Start start{child, os::pointers(child.argv), os::pointers(child.environment)};
    for (size_t fd = 0; fd < start.standard.size(); ++fd) start.standard[fd] = copy_above_standard(child.standard[fd]);
    const pid_t pid = os::start_child(become, &start);
    if (start.error == 0) return pid;
    reap(pid);
    os::throw_errno("can't run " + child.program, start.error);
}

os::Status reap(pid_t child) {
    int status = 0;
    while (waitpid(child, &status, 0) < 0) {
        if (errno != EINTR) os::throw_errno("can't wait for a child");
    }
    return os::Status::from_wait(status);
}

}  // namespace kq::shell
