#include "os/filter.hpp"

#include <fcntl.h>
#include <linux/fs.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>
#include <ctime>
#include <memory>
#include <vector>

#include "os/error.hpp"
#include "os/fd.hpp"

namespace kq::os {
namespace {

constexpr uint64_t kInt = 0xffffffff;

// Writing calls are here because the only writable descriptors are those that the Referee let it open.
// Every rule lengthens each spawn, so the rarer harmless calls are ruled on by the Referee instead.
constexpr const char* kFrequent[] = {
    "read",
    "write",
    "close",
    "fstat",
    "lseek",
    "mmap",
    "mprotect",
    "munmap",
    "mremap",
    "brk",
    "madvise",
    "rt_sigaction",
    "rt_sigprocmask",
    "rt_sigreturn",
    "pread64",
    "pwrite64",
    "readv",
    "writev",
    "poll",
    "pipe",
    "select",
    "sched_yield",
    "dup",
    "dup2",
    "getpid",
    "futex",
    "getuid",
    "getgid",
    "geteuid",
    "getegid",
    "getppid",
    "getpgrp",
    "getgroups",
    "exit",
    "exit_group",
    "wait4",
    "arch_prctl",
    "set_tid_address",
    "set_robust_list",
    "rseq",
    "getrandom",
    "fadvise64",
    "getdents64",
    "getcwd",
    "chdir",
    "readlink",
    "sysinfo",
    "uname",
    "sigaltstack",
    "gettid",
    "sched_getaffinity",
    "clock_gettime",
    "splice",
    "copy_file_range",
    "dup3",
    "pipe2",
    "execveat",
    "close_range",
};

constexpr const char* kLookUps[] = {"newfstatat", "stat", "lstat", "statx", "access"};

/// Those of the frequent calls whose answers differ between times or hosts.
constexpr std::string_view kTelling[] = {"poll",    "chdir", "readlink", "select",        "getrandom",        "getpid",
                                         "getppid", "uname", "sysinfo",  "clock_gettime", "sched_getaffinity"};

class Builder {
public:
    explicit Builder(uint32_t otherwise) : context_(seccomp_init(otherwise), seccomp_release) {
        if (!context_) throw Error("can't build a seccomp filter");
        seccomp_attr_set(context_.get(), SCMP_FLTATR_CTL_OPTIMIZE, 2);
    }

    void add(uint32_t action, const char* name, const std::vector<scmp_arg_cmp>& conditions = {}) {
        const int number = seccomp_syscall_resolve_name(name);
        if (number < 0) return;  // not on this architecture
        seccomp_rule_add_array(context_.get(), action, number, conditions.size(), conditions.data());
    }

    void allow_if(const char* name, unsigned argument, uint64_t mask, uint64_t value) {
        add(SCMP_ACT_ALLOW, name, {{argument, SCMP_CMP_MASKED_EQ, mask, value}});
    }

    /// Not those that take a lock or a lease.
    void allow_plain_fcntl() {
        allow_if("fcntl", 1, kInt & ~3U, F_DUPFD);  // and F_GETFD, F_SETFD and F_GETFL
        for (const uint64_t command : {F_SETFL, F_DUPFD_CLOEXEC}) allow_if("fcntl", 1, kInt, command);
    }

    std::string program() const {
        const Fd file = memory_file();
        if (const int error = seccomp_export_bpf(context_.get(), file.get()); error != 0) {
            throw_errno("can't build a seccomp filter", -error);
        }
        return read_extent({file.get(), 0, file_size(file.get())});
    }

private:
    std::unique_ptr<void, void (*)(void*)> context_;
};

std::string build(Watch watch, Hearing hearing) {
    Builder builder(hearing == Hearing::Notify ? SCMP_ACT_NOTIFY : SCMP_ACT_TRACE(0));
    for (const char* name : kFrequent) {
        const bool is_held = watch == Watch::Everything && std::ranges::find(kTelling, name) != std::end(kTelling);
        if (!is_held) builder.add(SCMP_ACT_ALLOW, name);
    }
    if (watch == Watch::Everything) {
        for (const clockid_t clock : {CLOCK_MONOTONIC, CLOCK_MONOTONIC_RAW, CLOCK_MONOTONIC_COARSE, CLOCK_BOOTTIME,
                                      CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID}) {
            builder.allow_if("clock_gettime", 0, kInt, clock);
        }
    }
    if (watch != Watch::Everything) builder.allow_if("ioctl", 1, kInt, TCGETS);
    builder.allow_plain_fcntl();
    builder.allow_if("prlimit64", 0, kInt, 0);
    builder.allow_if("unshare", 0, kInt, CLONE_FILES);
    // A signal makes a held call fail with EINTR. No shell expects that of a fork, and each gets SIGCHLD while it
    // forks.
    builder.allow_if("clone", 0, CLONE_UNTRACED, 0);
    for (const char* name : {"fork", "vfork"}) builder.add(SCMP_ACT_ALLOW, name);
    if (watch == Watch::MostReads) builder.allow_if("openat", 2, kInt, O_RDONLY | O_CLOEXEC);
    if (hearing == Hearing::Both)
        builder.add(SCMP_ACT_NOTIFY, "openat", {{2, SCMP_CMP_MASKED_EQ, kInt, O_RDONLY | O_CLOEXEC}});
    if (watch >= Watch::AllNames) {
        // These are the C library's fstat().
        builder.allow_if("newfstatat", 3, AT_EMPTY_PATH, AT_EMPTY_PATH);
        builder.allow_if("statx", 2, AT_EMPTY_PATH, AT_EMPTY_PATH);
    } else {
        for (const char* name : kLookUps) builder.add(SCMP_ACT_ALLOW, name);
    }
    return builder.program();
}

struct Filter {
    Filter(Watch watch, Hearing hearing) : code(build(watch, hearing)) {}

    std::string code;
    sock_fprog program{static_cast<unsigned short>(code.size() / sizeof(sock_filter)),
                       reinterpret_cast<sock_filter*>(code.data())};
};

/// Built when first needed, and never destroyed, since other threads may still start commands during exit.
template <Watch kWatch, Hearing kHearing>
const sock_fprog& built_once() {
    static const Filter& filter = *new Filter(kWatch, kHearing);
    return filter.program;
}

template <Watch kWatch>
const sock_fprog& filter_for(Hearing hearing) {
    return hearing == Hearing::Notify ? built_once<kWatch, Hearing::Notify>() : built_once<kWatch, Hearing::Trace>();
}

}  // namespace

const sock_fprog& sandbox_filter(Watch watch, Hearing hearing) {
    if (hearing == Hearing::Both) return built_once<Watch::Everything, Hearing::Both>();
    if (watch == Watch::MostReads) return filter_for<Watch::MostReads>(hearing);
    if (watch == Watch::Everything) return filter_for<Watch::Everything>(hearing);
    return watch == Watch::AllReads ? filter_for<Watch::AllReads>(hearing) : filter_for<Watch::AllNames>(hearing);
}

bool is_frequent(std::string_view call) {
    return std::ranges::find(kFrequent, call) != std::end(kFrequent);
}

std::string effectless_filter() {
    Builder builder(SCMP_ACT_ERRNO(EPERM));
    for (const char* name : kFrequent) builder.add(SCMP_ACT_ALLOW, name);
    for (const char* name : kLookUps) builder.add(SCMP_ACT_ALLOW, name);
    for (const char* name :
         {"clone", "fork",      "vfork",        "execve",  "waitid",     "faccessat",    "faccessat2", "readlinkat",
          "umask", "getrusage", "getrlimit",    "times",   "time",       "gettimeofday", "pselect6",   "ppoll",
          "alarm", "setitimer", "memfd_create", "connect", "getsockopt", "sendmsg",      "recvmsg"}) {
        builder.add(SCMP_ACT_ALLOW, name);
    }
    builder.add(SCMP_ACT_ERRNO(0), "setpgid");
    builder.add(SCMP_ACT_ERRNO(0), "kill", {{0, SCMP_CMP_NE, 0}});
    builder.add(SCMP_ACT_ALLOW, "kill", {{0, SCMP_CMP_EQ, 0}});  // its own group
    builder.allow_if("openat", 2, O_ACCMODE | O_CREAT | O_TRUNC | O_CLOEXEC, O_RDONLY | O_CLOEXEC);
    builder.allow_plain_fcntl();
    builder.allow_if("socket", 0, kInt, AF_UNIX);
    builder.allow_if("prlimit64", 0, kInt, 0);
    for (const uint64_t request : {TCGETS, FIONREAD}) builder.allow_if("ioctl", 1, kInt, request);
    return builder.program();
}

}  // namespace kq::os
