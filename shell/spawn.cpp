#include "shell/spawn.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "os/error.hpp"
#include "os/signals.hpp"
#include "os/spawn.hpp"
#include "shell/session.hpp"

namespace kq::shell {
namespace {

/// MPI's libraries open descriptors without the flag.
void close_all_on_exec() {
#ifdef SYS_close_range
    constexpr unsigned kOnlyMark = 4;  // CLOSE_RANGE_CLOEXEC, since Linux 5.11
    if (syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, kOnlyMark) == 0) return;
#endif
    const long limit = sysconf(_SC_OPEN_MAX);
    for (int fd = STDERR_FILENO + 1; fd < limit; ++fd) fcntl(fd, F_SETFD, FD_CLOEXEC);
}

void arrange_descriptors(const std::array<os::Fd, 3>& standard, const std::vector<int>& inherited) {
    for (int fd = 0; fd <= STDERR_FILENO; ++fd) {
        if (dup2(standard[fd].get(), fd) < 0) close(fd);
    }
    close_all_on_exec();
    for (const int fd : inherited) fcntl(fd, F_SETFD, 0);
}

}  // namespace

pid_t spawn(const Spawn& child) {
    const std::vector<char*> argv = os::pointers(child.argv);
    const std::vector<char*> envp = os::pointers(child.environment);
    std::array<os::Fd, 3> standard;
    for (size_t fd = 0; fd < standard.size(); ++fd) standard[fd] = copy_above_standard(child.standard[fd]);
    os::Pipe failure = os::make_pipe();
    failure.write = copy_above_standard(failure.write.get());

    // None of our handlers may run in the child.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const pid_t parent = getpid();
    const pid_t pid = fork();
    int error = errno;
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, child.death_signal);
        if (getppid() != parent) _exit(1);
        arrange_descriptors(standard, child.inherited);
        os::restore_signals();
        execve(child.program.c_str(), argv.data(), envp.data());
        error = errno;
        _exit(write(failure.write.get(), &error, sizeof error) > 0 ? 127 : 126);
    }
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    if (pid < 0) os::throw_errno("can't start " + child.program, error);

    failure.write.reset();
    const std::string report = os::read_to_end(failure.read.get());
    if (report.size() != sizeof error) return pid;
    std::memcpy(&error, report.data(), sizeof error);
    reap(pid);
    os::throw_errno("can't run " + child.program, error);
}

os::Status reap(pid_t child) {
    int status = 0;
    while (waitpid(child, &status, 0) < 0) {
        if (errno != EINTR) os::throw_errno("can't wait for a child");
    }
    return os::Status::from_wait(status);
}

}  // namespace kq::shell
