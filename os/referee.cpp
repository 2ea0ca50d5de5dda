// The sandbox's filter holds up each system call that could have an effect, and the referee decides on it. A read of a
// regular file goes on, and is noted, since the command's result depends on that file. A temporary file of the
// command's own is allowed, and must be gone at the end. Any other write, signal or connection fails, and ends the run:
// probing `sort -o out` never creates `out`.

#include "os/referee.hpp"

#include <fcntl.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "os/filter.hpp"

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
    return request == TCGETS || request == TIOCGWINSZ || request == TIOCGPGRP || request == FIONREAD ||
           request == FIONBIO || request == FIOCLEX || request == FIONCLEX;
}

bool takes_lock(uint32_t command) {
    return command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK || command == F_OFD_SETLKW ||
           command == F_SETLEASE;
}

std::string name_of(int number) {
    const std::unique_ptr<char, void (*)(void*)> name(seccomp_syscall_resolve_num_arch(SCMP_ARCH_NATIVE, number), free);
    return name ? name.get() : "system call " + std::to_string(number);
}

/// The call is skipped. With 0 it seems to have succeeded.
Answer ends_with_errno(int error) {
    return {Answer::Kind::Return, -error};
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

Referee::Referee(const Command& command, const Confinement& confinement, Outcome& outcome)
    : command_(command),
      limits_(confinement.limits),
      writable_file_(confinement.writes_extra_file ? "/dev/fd/3" : "/dev/stderr"),
      substitutes_any_(!confinement.substitutes.empty()),
      runs_beside_script_(confinement.runs_beside_script),
      substitutes_(confinement.substitutes),
      outcome_(outcome) {
    if (confinement.witnessing) witness_.emplace(command, *confinement.witnessing);
}

bool Referee::lets_start(pid_t process, uint64_t stack) {
    const std::lock_guard one_at_a_time(hearing_);
    if (witness_ && !witness_->program_started(process, stack)) forbid("read the clock unseen");
    return outcome_.stop == Stop::None;
}

Answer Referee::hear(const HeldCall& call) {
    const std::lock_guard one_at_a_time(hearing_);
    const std::string name = call.number == SYS_openat ? "openat" : name_of(call.number);
    if (const std::optional<Answer> answer = answer_for_substitute(name, call)) return *answer;
    const Witness::Remark remark = witness_ ? witness_->hear(name, call) : Witness::Remark{};
    if (remark.answer && outcome_.stop == Stop::None) return *remark.answer;
    const Ruling ruling = remark.objection.empty() ? rule(name, call) : forbid(remark.objection, remark.file);
    if (outcome_.stop != Stop::None) return {Answer::Kind::EndRun};
    return ruling == kGoOn ? Answer{Answer::Kind::GoOn} : ends_with_errno(ruling);
}

std::optional<Answer> Referee::answer_for_substitute(const std::string& name, const HeldCall& call) {
    const bool has_folder = one_of(name, {"openat", "newfstatat", "statx", "faccessat", "faccessat2"});
    if (!substitutes_any_ || (!has_folder && !one_of(name, {"open", "stat", "lstat", "access"}))) return std::nullopt;
    const size_t path_argument = has_folder ? 1 : 0;
    const auto args = std::span(call.args).subspan(path_argument);
    const int folder = has_folder ? static_cast<int>(call.args[0]) : AT_FDCWD;
    const std::string path = peek_path(call.caller, folder, args[0]).value_or("");
    const int file = substitutes_.find(path);
    if (file < 0) return std::nullopt;
    if (name == "statx") return ends_with_errno(Substitutes::statx_for(call.caller, file, args[2], args[3]));
    if (name.find("stat") != std::string::npos) {
        return ends_with_errno(Substitutes::stat_for(call.caller, file, args[1]));
    }
    if (!name.starts_with("open")) {
        return (args[1] & ~uint64_t{R_OK}) == 0 ? std::optional(ends_with_errno(0)) : std::nullopt;
    }
    if ((args[1] & (O_ACCMODE | O_CREAT | O_TRUNC)) != O_RDONLY) return std::nullopt;
    if ((args[1] & O_DIRECTORY) != 0) return ends_with_errno(ENOTDIR);
    note_read(path);
    return Answer{.kind = Answer::Kind::Open,
                  .file = file,
                  .closes_on_exec = (args[1] & O_CLOEXEC) != 0,
                  .path_argument = path_argument};
}

Referee::Ruling Referee::rule(const std::string& name, const HeldCall& call) {
    const auto& args = call.args;
    const pid_t caller = call.caller;
    const auto first = static_cast<int>(args[0]);
    if (name == "openat") return rule_on_open(caller, first, args[1], args[2], args[3]);
    if (name == "open") return rule_on_open(caller, AT_FDCWD, args[0], args[1], args[2]);
    if (name == "unlinkat") return rule_on_unlink(caller, first, args[1]);
    if (name == "unlink") return rule_on_unlink(caller, AT_FDCWD, args[0]);
    if (name == "execve") return rule_on_execute(call);
    if (name == "connect") return rule_on_connect(call);
    if (name == "socket") return first == AF_UNIX ? kGoOn : forbid("use the network");
    if (name == "ioctl") return is_harmless_ioctl(args[1]) ? kGoOn : forbid("control a file or device");
    if (name == "fcntl") return runs_beside_script_ && takes_lock(args[1]) ? forbid("lock a file") : kGoOn;
    if (name == "clone") return forbid("start a process that can't be traced");  // the filter passes all others
    if (one_of(name, {"kill", "tkill", "tgkill"})) return rule_on_signal(caller, first);
    // Their arguments are structures; libraries fall back on the older calls.
    if (one_of(name, {"clone3", "openat2", "io_uring_setup", "pidfd_open"})) return ENOSYS;
    if (one_of(name, {"newfstatat", "stat", "lstat", "statx", "access"})) return kGoOn;
    return is_harmless(name) || is_frequent(name) ? kGoOn : forbid("call " + name);
}

Referee::Ruling Referee::rule_on_open(pid_t caller, int folder, uint64_t address, uint64_t flags, uint64_t mode) {
    const std::optional<std::string> path = peek_path(caller, folder, address);
    if (!path) return forbid("open a file whose name can't be read");
    if (*path == "/dev/tty") return ENXIO;
    if (*path == "/dev/null" || temporary_.contains(*path) || (flags & O_TMPFILE) == O_TMPFILE) return kGoOn;
    if ((flags & (O_ACCMODE | O_CREAT | O_TRUNC)) == O_RDONLY) return rule_on_read(*path);
    if (*path == "/dev/stderr" || *path == "/dev/fd/2" || *path == writable_file_) return kGoOn;
    const bool is_private = (flags & O_CREAT) != 0 && (flags & O_EXCL) != 0 && (mode & 077) == 0;
    if (!is_private || !is_temporary_folder(path->substr(0, path->rfind('/') + 1))) return forbid("write", *path);
    if (runs_beside_script_ && may_clash(*path)) return forbid("write", *path);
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
        return forbid("open the FIFO or device", path);
    }
    note_read(path);
    return kGoOn;
}

Referee::Ruling Referee::rule_on_unlink(pid_t caller, int folder, uint64_t address) {
    const std::string path = peek_path(caller, folder, address).value_or("a file");
    return temporary_.contains(path) ? kGoOn : forbid("remove", path);
}

Referee::Ruling Referee::rule_on_execute(const HeldCall& call) {
    const pid_t caller = call.caller;
    const std::optional<std::string> path = peek_path(caller, AT_FDCWD, call.args[0]);
    if (!path) return forbid("execute a file whose name can't be read");
    if (access(path->c_str(), X_OK) != 0) return kGoOn;  // a search of PATH
    if (limits_.processes != 0 && ++executed_ > limits_.processes) {
        outcome_.stop = Stop::Processes;
        outcome_.detail = std::to_string(limits_.processes);
        return EAGAIN;
    }
    note_read(*path);
    if (outcome_.children.size() >= kMostChildren) return kGoOn;
    std::vector<std::string> words{*path};
    uint64_t word = 0;
    for (uint64_t at = call.args[1]; peek(caller, at, &word, sizeof word) != 0 && word != 0; at += sizeof word) {
        words.push_back(peek_string(caller, word).value_or(""));
    }
    if (std::ranges::find(outcome_.children, words) == outcome_.children.end())
        outcome_.children.push_back(std::move(words));
    return kGoOn;
}

Referee::Ruling Referee::rule_on_signal(pid_t caller, pid_t target) {
    // The run is one process group, which none of its processes is let to leave.
    return target > 0 && getpgid(target) == getpgid(caller) ? kGoOn : forbid("signal another process");
}

Referee::Ruling Referee::rule_on_connect(const HeldCall& call) {
    // The C library asks the name cache before it reads /etc/passwd, and does without it.
    const uint64_t name = call.args[1] + offsetof(sockaddr_un, sun_path);
    const std::string path = peek_string(call.caller, name).value_or("");
    return path.ends_with("/nscd/socket") ? ENOENT : forbid("connect to a socket");
}

Referee::Ruling Referee::forbid(const std::string& attempt, const std::string& file) {
    outcome_.stop = Stop::Effect;
    outcome_.detail = attempt;
    outcome_.file = file;
    return EPERM;
}

bool Referee::is_temporary_folder(const std::string& folder) const {
    if (same_file(folder, "/tmp") ||
        same_file(folder, resolve(command_.directory, command_.variable("TMPDIR").value_or("/tmp")))) {
        return true;
    }
    return !runs_beside_script_ && std::ranges::any_of(command_.argv, [&](const std::string& word) {
        return !word.empty() && same_file(folder, resolve(command_.directory, word));
    });
}

/// `gzip /tmp/x` makes /tmp/x.gz just as it would make a temporary file.
bool Referee::may_clash(const std::string& temporary) const {
    const std::string name = temporary.substr(temporary.rfind('/') + 1);
    const std::string stem = name.substr(0, name.find('.', 1));
    return std::any_of(command_.argv.begin() + 1, command_.argv.end(),
                       [&](const std::string& word) { return word.find(stem) != std::string::npos; });
}

void Referee::note_read(const std::string& path) {
    if (read_.insert(path).second) outcome_.files_read.push_back(path);
}

void Referee::clean_up(bool left_processes) {
    if (witness_) {
        outcome_.testimony = witness_->testimony();
        std::erase_if(outcome_.testimony.files, [&](const Sighting& file) { return temporary_.contains(file.path); });
        if (left_processes && outcome_.stop == Stop::None && outcome_.status.signal == 0)
            forbid("leave a process behind");
    }
    for (const auto& [path, chore] : temporary_) {
        if (unlink(path.c_str()) == 0 && outcome_.stop == Stop::None && outcome_.status.signal == 0) {
            forbid("leave a file in a temporary folder");
        }
    }
    temporary_.clear();
}

}  // namespace kq::os
