#include "os/referee.hpp"

#include <fcntl.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstring>
#include <memory>

namespace kq::os {
namespace {

constexpr int kGoOn = 0;
constexpr size_t kMostChildren = 64;

bool one_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

bool is_harmless(std::string_view name) {
    return one_of(name, {"alarm",
                         "capget",
                         "clock_getres",
                         "clock_nanosleep",
                         "epoll_create",
                         "epoll_create1",
                         "epoll_ctl",
                         "epoll_pwait",
                         "epoll_wait",
                         "eventfd2",
                         "faccessat",
                         "faccessat2",
                         "fallocate",
                         "fchdir",
                         "fdatasync",
                         "fgetxattr",
                         "flistxattr",
                         "fstatfs",
                         "fsync",
                         "ftruncate",
                         "get_mempolicy",
                         "getcpu",
                         "getdents",
                         "getitimer",
                         "getpeername",
                         "getpgid",
                         "getpriority",
                         "getresgid",
                         "getresuid",
                         "getrlimit",
                         "getrusage",
                         "getsid",
                         "getsockname",
                         "getsockopt",
                         "gettimeofday",
                         "getxattr",
                         "lgetxattr",
                         "listxattr",
                         "llistxattr",
                         "mbind",
                         "membarrier",
                         "memfd_create",
                         "mincore",
                         "mlock",
                         "msync",
                         "munlock",
                         "nanosleep",
                         "pause",
                         "pkey_alloc",
                         "ppoll",
                         "prctl",
                         "preadv",
                         "pselect6",
                         "pwritev",
                         "readahead",
                         "readlinkat",
                         "recvfrom",
                         "restart_syscall",
                         "rt_sigpending",
                         "rt_sigsuspend",
                         "rt_sigtimedwait",
                         "sched_getparam",
                         "sched_getscheduler",
                         "sendfile",
                         "setitimer",
                         "setrlimit",
                         "socketpair",
                         "statfs",
                         "tee",
                         "time",
                         "timer_create",
                         "timer_delete",
                         "timer_settime",
                         "timerfd_create",
                         "timerfd_settime",
                         "times",
                         "umask",
                         "vmsplice",
                         "waitid"});
}

bool is_harmless_ioctl(uint32_t request) {
    return request == TIOCGWINSZ || request == TIOCGPGRP || request == FIONREAD || request == FIONBIO ||
           request == FIOCLEX || request == FIONCLEX;
}

std::string name_of(int number) {
    const std::unique_ptr<char, void (*)(void*)> name(seccomp_syscall_resolve_num_arch(SCMP_ARCH_NATIVE, number), free);
    return name ? name.get() : "system call " + std::to_string(number);
}

size_t peek(pid_t process, uint64_t address, void* into, size_t size) {
    const iovec local{into, size};
    const iovec remote{reinterpret_cast<void*>(address), size};
    return std::max<ssize_t>(process_vm_readv(process, &local, 1, &remote, 1, 0), 0);
}

std::optional<std::string> peek_string(pid_t process, uint64_t address) {
    std::array<char, 512> block;  // aligned reads never cross into an unmapped page
    for (std::string text;;) {
        const size_t got = peek(process, address, block.data(), block.size() - address % block.size());
        if (got == 0) return std::nullopt;
        const size_t length = strnlen(block.data(), got);
        text.append(block.data(), length);
        if (length < got) return text;
        address += got;
    }
}

std::optional<std::string> peek_path(pid_t process, int folder, uint64_t address) {
    std::optional<std::string> path = peek_string(process, address);
    if (!path || path->starts_with('/')) return path;
    const std::string link =
        "/proc/" + std::to_string(process) + (folder == AT_FDCWD ? "/cwd" : "/fd/" + std::to_string(folder));
    std::array<char, PATH_MAX> base;
    const ssize_t length = readlink(link.c_str(), base.data(), base.size());
    if (length < 0) return std::nullopt;
    return resolve(std::string(base.data(), length), *path);
}

bool names_own_descriptor(const std::string& path) {
    return path == "/dev/stdin" || path.starts_with("/dev/fd/") || path.starts_with("/proc/self/fd/");
}

bool same_file(const std::string& one, const std::string& other) {
    struct stat a {};
    struct stat b {};
    return stat(one.c_str(), &a) == 0 && stat(other.c_str(), &b) == 0 && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

}  // namespace

Referee::Referee(const Command& command, const Confinement& confinement, pid_t group, Outcome& outcome)
    : command_(command),
      limits_(confinement.limits),
      substitutes_any_(!confinement.substitutes.empty()),
      substitutes_(confinement.substitutes),
      group_(group),
      outcome_(outcome) {}

void Referee::serve(int listener) {
    seccomp_notif call{};
    if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0) return;
    const std::string name = name_of(call.data.nr);
    seccomp_notif_resp answer{.id = call.id};
    if (const std::optional<int> result = answer_for_substitute(name, call, listener)) {
        answer.val = std::max(*result, 0);
        answer.error = std::min(*result, 0);
    } else {
        answer.error = -rule(name, call);
        answer.flags = answer.error == kGoOn ? uint32_t{SECCOMP_USER_NOTIF_FLAG_CONTINUE} : 0;
    }
    if (outcome_.stop != Stop::None) return;
    if (ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &answer) != 0 && errno == EINVAL) {
        outcome_.stop = Stop::NotStarted;
        outcome_.detail = "can't be watched: seccomp can't resume a call before Linux 5.5";
    }
}

std::optional<int> Referee::answer_for_substitute(const std::string& name, const seccomp_notif& call, int listener) {
    const bool has_folder = one_of(name, {"openat", "newfstatat", "statx", "faccessat", "faccessat2"});
    if (!substitutes_any_ || (!has_folder && !one_of(name, {"open", "stat", "lstat", "access"}))) return std::nullopt;
    const auto* const args = call.data.args + (has_folder ? 1 : 0);  // from the path on
    const int folder = has_folder ? static_cast<int>(call.data.args[0]) : AT_FDCWD;
    const std::string path = peek_path(static_cast<pid_t>(call.pid), folder, args[0]).value_or("");
    const int file = substitutes_.find(path);
    if (file < 0) return std::nullopt;
    if (name == "statx") return -Substitutes::statx_for(call, file, args[2], args[3]);
    if (name.find("stat") != std::string::npos) return -Substitutes::stat_for(call, file, args[1]);
    if (!name.starts_with("open")) return (args[1] & ~uint64_t{R_OK}) == 0 ? std::optional(0) : std::nullopt;
    if ((args[1] & (O_ACCMODE | O_CREAT | O_TRUNC)) != O_RDONLY) return std::nullopt;
    if ((args[1] & O_DIRECTORY) != 0) return -ENOTDIR;
    note_read(path);
    const int number = Substitutes::open_for(listener, call, file, (args[1] & O_CLOEXEC) != 0);
    if (number == -EINVAL) {
        outcome_.stop = Stop::NotStarted;
        outcome_.detail = "can't be shown a file under its name before Linux 5.9";
    }
    return number;
}

Referee::Ruling Referee::rule(const std::string& name, const seccomp_notif& call) {
    const auto& args = call.data.args;
    const auto caller = static_cast<pid_t>(call.pid);
    const auto first = static_cast<int>(args[0]);
    if (name == "openat") return rule_on_open(caller, first, args[1], args[2], args[3]);
    if (name == "open") return rule_on_open(caller, AT_FDCWD, args[0], args[1], args[2]);
    if (name == "unlinkat") return rule_on_unlink(caller, first, args[1]);
    if (name == "unlink") return rule_on_unlink(caller, AT_FDCWD, args[0]);
    if (name == "execve") return rule_on_execute(call);
    if (name == "connect") return rule_on_connect(call);
    if (name == "socket") return first == AF_UNIX ? kGoOn : forbid("use the network");
    if (name == "ioctl") return is_harmless_ioctl(args[1]) ? kGoOn : forbid("control a file or device");
    if (one_of(name, {"clone", "fork", "vfork"})) return rule_on_fork();
    if (one_of(name, {"kill", "tkill", "tgkill"})) return rule_on_signal(first);
    // Their arguments are structures; libraries fall back on the older calls.
    if (one_of(name, {"clone3", "openat2", "io_uring_setup", "pidfd_open"})) return ENOSYS;
    if (one_of(name, {"newfstatat", "stat", "lstat", "statx", "access"})) return kGoOn;
    return is_harmless(name) ? kGoOn : forbid("call " + name);
}

Referee::Ruling Referee::rule_on_open(pid_t caller, int folder, uint64_t address, uint64_t flags, uint64_t mode) {
    const std::optional<std::string> path = peek_path(caller, folder, address);
    if (!path) return forbid("open a file whose name can't be read");
    if (*path == "/dev/tty") return ENXIO;
    if (*path == "/dev/null" || temporary_.contains(*path) || (flags & O_TMPFILE) == O_TMPFILE) return kGoOn;
    if ((flags & (O_ACCMODE | O_CREAT | O_TRUNC)) == O_RDONLY) return rule_on_read(*path);
    if (*path == "/dev/stderr" || *path == "/dev/fd/2") return kGoOn;
    const bool is_private = (flags & O_CREAT) != 0 && (flags & O_EXCL) != 0 && (mode & 077) == 0;
    if (!is_private || !is_temporary_folder(path->substr(0, path->rfind('/') + 1))) return forbid("write " + *path);
    struct stat info {};
    if (lstat(path->c_str(), &info) == 0) return EEXIST;
    temporary_.emplace(*path, Chore::remove_file(*path));
    return kGoOn;
}

Referee::Ruling Referee::rule_on_read(const std::string& path) {
    if (names_own_descriptor(path) || one_of(path, {"/dev/urandom", "/dev/random"})) return kGoOn;
    if (path.starts_with("/proc/") || path.starts_with("/sys/")) return kGoOn;
    struct stat info {};
    if (stat(path.c_str(), &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode)) {
        return forbid("open the FIFO or device " + path);
    }
    note_read(path);
    return kGoOn;
}

Referee::Ruling Referee::rule_on_unlink(pid_t caller, int folder, uint64_t address) {
    const std::string path = peek_path(caller, folder, address).value_or("a file");
    return temporary_.contains(path) ? kGoOn : forbid("remove " + path);
}

Referee::Ruling Referee::rule_on_execute(const seccomp_notif& call) {
    const auto caller = static_cast<pid_t>(call.pid);
    const std::optional<std::string> path = peek_path(caller, AT_FDCWD, call.data.args[0]);
    if (!path) return forbid("execute a file whose name can't be read");
    if (access(path->c_str(), X_OK) != 0) return kGoOn;  // a search of PATH
    note_read(*path);
    if (outcome_.children.size() >= kMostChildren) return kGoOn;
    std::vector<std::string> words{*path};
    uint64_t word = 0;
    for (uint64_t at = call.data.args[1]; peek(caller, at, &word, sizeof word) != 0 && word != 0; at += sizeof word) {
        words.push_back(peek_string(caller, word).value_or(""));
    }
    if (std::ranges::find(outcome_.children, words) == outcome_.children.end())
        outcome_.children.push_back(std::move(words));
    return kGoOn;
}

Referee::Ruling Referee::rule_on_fork() {
    if (limits_.processes == 0 || ++forks_ <= limits_.processes) return kGoOn;
    outcome_.stop = Stop::Processes;
    outcome_.detail = "starts more than " + std::to_string(limits_.processes) + " processes";
    return EAGAIN;
}

Referee::Ruling Referee::rule_on_signal(pid_t target) {
    return target > 0 && getpgid(target) == group_ ? kGoOn : forbid("signal another process");
}

Referee::Ruling Referee::rule_on_connect(const seccomp_notif& call) {
    // The C library asks the name cache before it reads /etc/passwd, and does without it.
    const uint64_t name = call.data.args[1] + offsetof(sockaddr_un, sun_path);
    const std::string path = peek_string(static_cast<pid_t>(call.pid), name).value_or("");
    return path.ends_with("/nscd/socket") ? ENOENT : forbid("connect to a socket");
}

Referee::Ruling Referee::forbid(const std::string& attempt) {
    outcome_.stop = Stop::Effect;
    outcome_.detail = "tries to " + attempt;
    return EPERM;
}

bool Referee::is_temporary_folder(const std::string& folder) const {
    if (same_file(folder, "/tmp") ||
        same_file(folder, resolve(command_.directory, command_.variable("TMPDIR").value_or("/tmp")))) {
        return true;
    }
    return std::ranges::any_of(command_.argv, [&](const std::string& word) {
        return !word.empty() && same_file(folder, resolve(command_.directory, word));
    });
}

void Referee::note_read(const std::string& path) {
    if (read_.insert(path).second) outcome_.files_read.push_back(path);
}

void Referee::clean_up() {
    for (const auto& [path, chore] : temporary_) {
        if (unlink(path.c_str()) == 0 && outcome_.stop == Stop::None && outcome_.status.signal == 0) {
            forbid("leave a file in a temporary folder");
        }
    }
    temporary_.clear();
}

}  // namespace kq::os
