#include "os/spawn.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <charconv>
#include <csignal>

#include "os/error.hpp"
#include "os/linux_abi.hpp"

namespace kq::os {
namespace {

/// Allocates nothing, so it can't use opendir(). Trying every number is the last resort: the limit may be a billion.
void for_each_descriptor_from(int first, void (*visit)(int)) {
    const int folder = open("/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) {
        for (long fd = first, limit = sysconf(_SC_OPEN_MAX); fd < limit; ++fd) visit(static_cast<int>(fd));
        return;
    }
    alignas(dirent64) std::array<char, 4096> entries;
    for (long size = 0; (size = syscall(SYS_getdents64, folder, entries.data(), entries.size())) > 0;) {
        for (long at = 0; at < size;) {
            const auto* entry = reinterpret_cast<const dirent64*>(entries.data() + at);
            int fd = -1;
            std::from_chars(entry->d_name, entry->d_name + strlen(entry->d_name), fd);
            if (fd >= first && fd != folder) visit(fd);
            at += entry->d_reclen;
        }
    }
    close(folder);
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
    if (syscall(linux_abi::kCloseRange, first, ~0U, 0) == 0) return;
    for_each_descriptor_from(first, [](int fd) { close(fd); });
}

void close_on_exec_from(int first) {
    if (syscall(linux_abi::kCloseRange, first, ~0U, linux_abi::kCloseRangeOnExec) == 0) return;
    for_each_descriptor_from(first, [](int fd) { fcntl(fd, F_SETFD, FD_CLOEXEC); });
}

bool kernel_can_close_ranges() {
    return syscall(linux_abi::kCloseRange, ~0U, ~0U, 0) == 0;
}

}  // namespace kq::os
