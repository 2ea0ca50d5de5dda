#include "os/confined_process.hpp"

#include <fcntl.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>

#include "os/error.hpp"
#include "os/spawn.hpp"

namespace kq::os {
namespace {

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

double seconds(const timeval& time) {
    return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
}

}  // namespace

ProcessEnd ProcessEnd::from_wait(int wait_status, const rusage& usage) {
    return {Status::from_wait(wait_status), seconds(usage.ru_utime) + seconds(usage.ru_stime)};
}

ChildSetup::ChildSetup(const Command& command, std::vector<int> descriptors, const Limits& limits,
                       const sock_fprog& filter)
    : command_(command),
      limits_(limits),
      filter_(filter),
      argv_(pointers(command.argv)),
      environment_(pointers(command.environment)),
      parent_(getpid()),
      descriptors_(std::move(descriptors)) {}

__attribute__((no_sanitize("address"))) bool ChildSetup::prepare() {
    for (int number = 1; number < NSIG; ++number) signal(number, SIG_DFL);
    sigset_t none{};
    sigprocmask(SIG_SETMASK, &none, nullptr);
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent_) return fail("find its parent", ESRCH);
    umask(command_.umask);
    lower_limit(RLIMIT_CORE, 0);
    if (limits_.output_bytes != 0) lower_limit(RLIMIT_FSIZE, limits_.output_bytes + 1);
    if (limits_.memory_bytes != 0) lower_limit(RLIMIT_DATA, limits_.memory_bytes);
    return command_.directory.empty() || chdir(command_.directory.c_str()) == 0 || fail("enter its directory", errno);
}

int ChildSetup::install_filter(unsigned flags) {
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    const long result = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags | SECCOMP_FILTER_FLAG_SPEC_ALLOW, &filter_);
    if (result < 0) fail("install a seccomp filter", errno);
    return static_cast<int>(result);
}

void ChildSetup::execute() {
    if (!place_descriptors(descriptors_)) {
        fail("set up its descriptors", errno);
        return;
    }
    // execveat passes the filter unasked; the parent is suspended and couldn't answer.
    syscall(SYS_execveat, AT_FDCWD, command_.program.c_str(), argv_.data(), environment_.data(), 0);
    fail("execute it", errno);
}

bool ChildSetup::fail(const char* step, int error) {
    failed_to_ = step;
    error_ = error;
    return false;
}

void ChildSetup::throw_failure() const {
    throw_errno(std::string("can't ") + failed_to_, error_);
}

}  // namespace kq::os
