#include "os/spawn.hpp"

#include <fcntl.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "os/error.hpp"
#include "os/filter.hpp"

namespace kq::os {
namespace {

/// Shared with the child, which runs in this process's memory until it executes.
struct Launch {
    const Command& command;
    const Limits& limits;
    const sock_fprog& filter;
    std::vector<char*> argv;
    std::vector<char*> environment;
    std::vector<int> descriptors;
    int listener = -1;
    const char* failed_to = nullptr;
    int error = 0;
};

void lower_limit(int resource, rlim_t value) {
    rlimit limit{};
    getrlimit(resource, &limit);
    limit.rlim_cur = limit.rlim_max = std::min(limit.rlim_cur, value);
    setrlimit(resource, &limit);
}

bool place_descriptors(std::vector<int>& descriptors) {
    const int count = static_cast<int>(descriptors.size());
    for (int& fd : descriptors) {
        if (fd < count) fd = fcntl(fd, F_DUPFD, count);
    }
    for (int target = 0; target < count; ++target) {
        if (dup2(descriptors[target], target) < 0) return false;
    }
    close_from(count);
    return true;
}

__attribute__((no_sanitize("address"))) int become(void* argument) {
    auto& launch = *static_cast<Launch*>(argument);
    const auto fail = [&](const char* step) {
        launch.error = errno;
        launch.failed_to = step;
        return 127;
    };
    for (int number = 1; number < NSIG; ++number) signal(number, SIG_DFL);
    sigset_t none{};
    sigprocmask(SIG_SETMASK, &none, nullptr);
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    umask(launch.command.umask);
    lower_limit(RLIMIT_CORE, 0);
    if (launch.limits.output_bytes != 0) lower_limit(RLIMIT_FSIZE, launch.limits.output_bytes + 1);
    if (launch.limits.memory_bytes != 0) lower_limit(RLIMIT_DATA, launch.limits.memory_bytes);
    if (!launch.command.directory.empty() && chdir(launch.command.directory.c_str()) != 0) {
        return fail("enter its directory");
    }
    // The descriptor table is still shared, which is how the listener reaches the parent.
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    launch.listener =
        static_cast<int>(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
                                 SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW, &launch.filter));
    if (launch.listener < 0) return fail("install a seccomp filter with a listener");
    if (unshare(CLONE_FILES) != 0 || !place_descriptors(launch.descriptors)) return fail("set up its descriptors");
    // execveat passes the filter unasked; the parent is suspended and couldn't answer.
    syscall(SYS_execveat, AT_FDCWD, launch.command.program.c_str(), launch.argv.data(), launch.environment.data(), 0);
    return fail("execute it");
}

double seconds(const timeval& time) {
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
}

}  // namespace

std::vector<char*> pointers(const std::vector<std::string>& words) {
    std::vector<char*> list;
    list.reserve(words.size() + 1);
    for (const std::string& word : words) list.push_back(const_cast<char*>(word.c_str()));
    list.push_back(nullptr);
    return list;
}

pid_t start_child(int (*become)(void*), void* argument, int flags, int* pidfd) {
    alignas(16) std::array<char, 64 << 10> stack;
    sigset_t all{};
    sigset_t before{};
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const pid_t id =
        clone(become, stack.data() + stack.size(), flags | CLONE_VM | CLONE_VFORK | SIGCHLD, argument, pidfd);
    const int error = errno;
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    if (id < 0) throw_errno("can't start a process", error);
    return id;
}

void close_from(int first) {
    if (syscall(SYS_close_range, first, ~0U, 0) == 0) return;
    // Before Linux 5.9. New descriptors take the lowest number, so a long gap means the end.
    for (int fd = first, misses = 0; misses < 4096; ++fd) misses = close(fd) == 0 ? 0 : misses + 1;
}

ConfinedProcess::ConfinedProcess(const Command& command, const std::vector<int>& descriptors, const Limits& limits,
                                 Watch watch) {
    Launch launch{command,    limits, sandbox_filter(watch), pointers(command.argv), pointers(command.environment),
                  descriptors};
    int ended = -1;
    id_ = start_child(become, &launch, CLONE_FILES | CLONE_PIDFD, &ended);
    ended_.reset(ended);
    listener_.reset(launch.listener);
    if (launch.failed_to != nullptr) {
        waitpid(id_, nullptr, 0);
        throw_errno(std::string("can't ") + launch.failed_to, launch.error);
    }
    chore_ = Chore::kill_group(id_);
}

ConfinedProcess::~ConfinedProcess() {
    double unused = 0;
    if (id_ > 0) reap(unused);
}

Status ConfinedProcess::reap(double& cpu_seconds) {
    kill(-id_, SIGKILL);
    chore_ = Chore();
    int status = 0;
    rusage usage{};
    while (wait4(id_, &status, 0, &usage) < 0 && errno == EINTR) {
    }
    id_ = -1;
    cpu_seconds = seconds(usage.ru_utime) + seconds(usage.ru_stime);
    return Status::from_wait(status);
}

}  // namespace kq::os
