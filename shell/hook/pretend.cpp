#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>

#include <climits>
#include <csignal>
#include <cstdlib>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

/// The descriptor that a name such as /dev/stderr stands for, or -1.
int descriptor_named(const char* path) {
    const char* const names[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
    for (int fd = 0; fd <= STDERR_FILENO; ++fd) {
        if (strcmp(path, names[fd]) == 0) return fd;
    }
    constexpr char kFolder[] = "/dev/fd/";
    const bool is_numbered = strncmp(path, kFolder, sizeof kFolder - 1) == 0;
    return is_numbered ? static_cast<int>(strtol(path + sizeof kFolder - 1, nullptr, 10)) : -1;
}

uint64_t key_of(const char* path) {
    char directory[PATH_MAX];
    return Table::key_of(scout, *path != '/' && getcwd(directory, sizeof directory) != nullptr ? directory : "", path);
}

}  // namespace

int pretend_open(const char* path, int flags) {
    if (const int fd = descriptor_named(path); fd >= 0) return dup(fd);
    struct stat status {};
    const bool exists = stat(path, &status) == 0;
    if (exists && FileId::of(status) == FileId::of(kScoutNull)) return dup(kScoutNull);
    const uint64_t key = key_of(path);
    if ((flags & (O_ACCMODE | O_CREAT | O_TRUNC)) != O_RDONLY) table->written[key % Table::kCounters] = key;
    // Opening a FIFO would wake its other end, and a name in /proc may lead to one of the real shell's pipes.
    const bool is_special = exists && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
    if (table->is_written(key) || is_special) return memfd_create("scout", 0);
    const int fd = openat(AT_FDCWD, path, flags | O_CLOEXEC);
    if (fd >= 0 && (flags & O_CLOEXEC) == 0) fcntl(fd, F_SETFD, 0);
    return fd;
}

int pretend_stat(const char* path, struct stat* status) {
    const int result = fstatat(AT_FDCWD, path, status, 0);
    const int error = errno;
    const bool is_empty = result != 0 || (S_ISREG(status->st_mode) && status->st_size == 0);
    // The statement from which the scout has set out is still writing its own.
    const bool is_new = result == 0 && status->st_mtime >= time(nullptr) - 1;
    if (!is_empty || !(is_new || table->is_written(key_of(path)))) {
        errno = error;
        return result;
    }
    *status = {};
    status->st_mode = S_IFREG | 0644;
    status->st_size = 1;
    return 0;
}

/// A fork is most of what a scout costs, and most stages of a pipeline are the same in every turn.
pid_t pretend_fork() {
    constexpr pid_t kNoRealProcess = 1 << 23;
    static pid_t count = 0;
    const uint64_t key = statement_key() + scout;
    if (table->skipped[key % Table::kSlots] != key) return 0;
    const pid_t child = kNoRealProcess + count++ % kNoRealProcess;
    note_pretended(child);
    return child;
}

int pretend_execve(const Call& call, uint64_t site) {
    if (!would_execute(call)) {
        errno = access(call.path, X_OK) == 0 ? ENOEXEC : ENOENT;  // bash runs a script without "#!" itself
        return -1;
    }
    if (starts_bash(call)) execute_with_hook(call, kScoutLibrary, kScoutTable);
    ask_about_guess(call, site, Role::Scouted);
    kill(0, SIGKILL);  // nobody listens any more
    _exit(0);
}

void announce_read(int fd) {
    pollfd input{fd, POLLIN, 0};
    if (poll(&input, 1, 0) == 0) table->set_writer(FileId::of(fd), Writer::Awaited);
}

}  // namespace kq::hook
