// A scout is a copy of bash that runs on while the real one waits, to show which commands are coming. It is cut off
// from the world before it runs any of the script:
//
//   - Each descriptor is replaced. A file is opened anew, so that it has an offset of its own. Of a pipe the scout gets
//     a copy of what is waiting there. Whatever it writes goes to memory.
//   - It leaves the session, so no terminal's signal reaches it, and it is no child of the script's.
//   - A seccomp filter refuses every call that could have an effect. pretend.cpp makes the common ones seem to work.
//
// The real shell waits until the descriptors have been copied, since it would move their offsets.

#include <dirent.h>
#include <fcntl.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

// Times are in microseconds.
constexpr int64_t kLongestNap = 50'000;  // after which the table is looked at again
constexpr int64_t kClaim = 2'000'000;    // until the coordinator has heard of a new scout, no other starts
constexpr int64_t kLongestHeadStart = 1'000'000;
constexpr rlim_t kScoutSeconds = 20;  // of CPU time, in case the coordinator can't end it
constexpr rlim_t kScoutFileBytes = 16 << 20;
constexpr rlim_t kScoutMemoryBytes = 512 << 20;
constexpr int kMostDescriptors = 128;

/// A pipe without a writer that holds what is waiting in `fd`, or else `text`.
int filled_pipe(int fd, const char* text) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) return -1;
    if (text == nullptr) {
        fcntl(ends[1], F_SETPIPE_SZ, fcntl(fd, F_GETPIPE_SZ));
        tee(fd, ends[1], SIZE_MAX >> 1, SPLICE_F_NONBLOCK);
    } else if (write(ends[1], text, strlen(text)) < 0) {
        return -1;
    }
    close(ends[1]);
    return ends[0];
}

int harmless_twin(int fd) {
    struct stat status {};
    fstat(fd, &status);
    const int mode = fcntl(fd, F_GETFL) & O_ACCMODE;
    if (FileId::of(status) == FileId::of(kScoutNull)) return dup(kScoutNull);
    if (mode == O_RDONLY && S_ISFIFO(status.st_mode)) return filled_pipe(fd, nullptr);
    if (mode != O_RDONLY || !S_ISREG(status.st_mode))
        return memfd_create(isatty(fd) != 0 ? kTerminalTwin : "scout", MFD_CLOEXEC);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    const int twin = open(path, O_RDONLY | O_CLOEXEC);
    lseek(twin, lseek(fd, 0, SEEK_CUR), SEEK_SET);
    return twin;
}

/// In place of an `awaited` output that isn't there yet the scout gets a number, which suits arithmetic too.
bool replace_descriptors(int awaited) {
    int fds[kMostDescriptors];
    FileId outputs[kMostDescriptors];
    int count = 0;
    DIR* folder = opendir("/proc/self/fd");
    if (folder == nullptr) return false;
    while (const dirent* entry = readdir(folder)) {
        const int fd = static_cast<int>(strtol(entry->d_name, nullptr, 10));
        if (entry->d_name[0] == '.' || fd == dirfd(folder)) continue;
        if (count == kMostDescriptors || fd >= kScoutLibrary) return false;
        outputs[count] = (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY ? FileId::of(fd) : FileId{};
        fds[count++] = fd;
    }
    closedir(folder);

    const auto keep = [](int fd, int place) { return fd >= 0 && dup2(fd, place) == place && close(fd) == 0; };
    if (!keep(borrow(table->library_fd, table->library, O_RDONLY), kScoutLibrary) ||
        !keep(borrow(table->table_fd, table->table, O_RDWR), kScoutTable) ||
        !keep(open("/dev/null", O_RDWR), kScoutNull)) {
        return false;
    }
    const NewPipe fresh = renew_unused_pipe();
    for (int i = 0; i < count; ++i) {
        if (fds[i] == fresh.read_end || fds[i] == fresh.write_end) continue;
        int first = 0;  // outputs that are one file stay one
        while (first < i && (outputs[i] == FileId{} || outputs[first] != outputs[i])) ++first;
        const int twin = first < i           ? dup(fds[first])
                         : fds[i] == awaited ? filled_pipe(-1, "1\n")
                                             : harmless_twin(fds[i]);
        const int flags = fcntl(fds[i], F_GETFD);
        if (!keep(twin, fds[i]) || fcntl(fds[i], F_SETFD, flags) != 0) return false;
    }
    return true;
}

bool confine() {
    const auto lower = [](int resource, rlim_t most) {
        rlimit limit{};
        getrlimit(resource, &limit);
        limit.rlim_cur = limit.rlim_max = limit.rlim_cur < most ? limit.rlim_cur : most;
        setrlimit(resource, &limit);
    };
    lower(RLIMIT_CORE, 0);
    lower(RLIMIT_CPU, kScoutSeconds);
    lower(RLIMIT_FSIZE, kScoutFileBytes);
    lower(RLIMIT_DATA, kScoutMemoryBytes);
    const sock_fprog filter{table->filter_length, table->filter};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, &filter) == 0;
}

/// Returns in both the real shell and the scout.
void fork_scout(int awaited) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &before);
    table->scouted_shell = getpid();
    // A child that ends without a signal, so that neither a trap on SIGCHLD nor bash's own waiting notices it.
    const auto helper = static_cast<pid_t>(syscall(SYS_clone, 0, 0, 0, 0, 0));
    if (helper > 0) {
        siginfo_t ended{};
        waitid(P_PID, helper, &ended, WEXITED | __WCLONE);
    } else if (helper == 0) {
        if (!replace_descriptors(awaited) || real_fork() != 0) _exit(0);
        scout = setsid();
        const int lifeline = report_new_scout();
        if (scout <= 0 || lifeline < 0 || dup2(lifeline, kScoutLifeline) < 0 || close(lifeline) != 0 || !confine())
            _exit(0);
    }
    sigprocmask(SIG_SETMASK, &before, nullptr);
}

/// `nap(time)` sleeps until the wait is over, and then returns true, or until the time has passed.
template <class Nap>
void scout_while_waiting(int awaited, Nap nap) {
    Statement& present = statement();
    if (!present.may_be_scouted || table->filter_length == 0) return;
    for (int64_t due = present.started + table->scout_patience;;) {
        const int64_t pause = due - now();
        if (nap(timespec{0, pause > 0 ? pause * 1'000 : 0})) return;
        if (now() < due) continue;
        if (table->ended || !has_own_future()) return;
        due = table->next_scout;
        if (now() >= due && table->next_scout.compare_exchange_strong(due, now() + kClaim)) break;
        if (due > now() + kLongestNap) due = now() + kLongestNap;
    }
    present.may_be_scouted = false;
    if (!limits_changed()) fork_scout(awaited);
}

}  // namespace

void scout_before_loop() {
    int64_t due = table->next_scout;
    if (table->ended || now() < due || !has_own_future() || limits_changed() ||
        !table->next_scout.compare_exchange_strong(due, now() + kClaim)) {
        return;
    }
    table->gives_head_start = true;
    fork_scout(-1);
    const int64_t deadline = now() + kLongestHeadStart;
    for (long pause = 250'000; scout == 0 && table->gives_head_start && now() < deadline; pause += pause / 8) {
        const timespec nap{0, pause};
        nanosleep(&nap, nullptr);
    }
}

bool await_child() {
    sigset_t child;
    sigset_t before;
    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child, &before);
    bool took_signal = false;
    bool is_interrupted = false;
    // Where bash doesn't block the signal, its handler may collect the very child that it then waits for.
    if (sigismember(&before, SIGCHLD) == 1) {
        scout_while_waiting(-1, [&](const timespec& pause) {
            siginfo_t news{};
            if (waitid(P_ALL, 0, &news, WEXITED | WSTOPPED | WNOHANG | WNOWAIT) != 0 || news.si_pid != 0) return true;
            const bool has_signal = sigtimedwait(&child, nullptr, &pause) > 0;
            took_signal = took_signal || has_signal;
            is_interrupted = !has_signal && errno == EINTR;
            return is_interrupted ||
                   (has_signal && waitid(P_ALL, 0, &news, WEXITED | WNOHANG | WNOWAIT) == 0 && news.si_pid != 0);
        });
    }
    if (took_signal) kill(getpid(), SIGCHLD);  // it is bash's
    sigprocmask(SIG_SETMASK, &before, nullptr);
    if (is_interrupted) errno = EINTR;
    return !is_interrupted;
}

void await_output(int fd) {
    scout_while_waiting(fd, [&](const timespec& pause) {
        pollfd output{fd, POLLIN, 0};
        return ppoll(&output, 1, &pause, nullptr) != 0;
    });
}

}  // namespace kq::hook
