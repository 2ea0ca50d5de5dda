// The hook's ways in: its constructor, and the functions of libc that it stands in front of.

#undef _FORTIFY_SOURCE  // which defines some of them inline

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdarg>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

decltype(&execve) next_execve = nullptr;
decltype(&chdir) next_chdir = nullptr;
decltype(&fork) next_fork = nullptr;
decltype(&pipe) next_pipe = nullptr;
decltype(&waitpid) next_waitpid = nullptr;
decltype(&read) next_read = nullptr;
decltype(&open) next_open = nullptr;

template <class Function>
void find_next(Function& function, const char* name) {
    function = reinterpret_cast<Function>(dlsym(RTLD_NEXT, name));
}

/// Another library's constructor may call in before ours has run.
void find_next_functions() {
    if (next_execve != nullptr) return;
    find_next(next_chdir, "chdir");
    find_next(next_fork, "fork");
    find_next(next_pipe, "pipe");
    find_next(next_waitpid, "waitpid");
    find_next(next_read, "read");
    find_next(next_open, "open");
    find_next(next_execve, "execve");
}

/// Blanks the bytes too, since /proc/PID/environ shows them.
void erase_variable(char** entry) {
    memset(*entry, 0, strlen(*entry));
    for (; *entry != nullptr; ++entry) entry[0] = entry[1];
}

/// Bash's main reads the array that the kernel made, and bash has a getenv and an unsetenv of its own.
__attribute__((constructor)) void start(int /*argc*/, char** /*argv*/, char** envp) {
    find_next_functions();
    char** setting = nullptr;
    for (char** entry = envp; *entry != nullptr; ++entry) {
        if (strncmp(*entry, kSetting, strlen(kSetting)) == 0) setting = entry;
    }
    if (setting == nullptr || setting == envp) return;

    char* rest = *setting + strlen(kSetting);
    const int library_fd = static_cast<int>(strtol(rest, &rest, 10));
    const int table_fd = static_cast<int>(strtol(rest + 1, &rest, 10));
    const auto own_scout = static_cast<pid_t>(strtol(rest + 1, &rest, 10));
    void* memory = mmap(nullptr, sizeof(Table), PROT_READ | PROT_WRITE, MAP_SHARED, table_fd, 0);
    if (memory != MAP_FAILED) {
        // `env bash` comes through here twice, and env must pass everything on.
        if (static_cast<Table*>(memory)->bash != FileId::of("/proc/self/exe")) return;
        table = static_cast<Table*>(memory);
        table->loaded = true;
        find_bash_symbols(rest + 1);
    }
    if (own_scout != 0 && table == nullptr) _exit(kLostStatus);
    scout = own_scout;
    if (scout == 0) {
        close(library_fd);
        close(table_fd);
    }
    erase_variable(setting);
    erase_variable(setting - 1);
}

int intercept(const Call& call) {
    if (scout != 0) return pretend_execve(call, site_key(call));
    if (table == nullptr || table->ended) return real_execve(call);
    const uint64_t site = site_key(call);
    if (is_foreseen(site) && ask_about_guess(call, site, Role::Foreseen).is_decided) {
        table->set_writer(FileId::of(STDOUT_FILENO), Writer::Passed);
        return execute(call);
    }
    table->enter_hook(getpid());
    if (worth_asking(call, site)) return ask(call, site);
    table->leave_hook(getpid());
    return execute(call);
}

pid_t fork_child() {
    if (scout == 0 && table->scouts_first && enters_loop()) scout_before_loop();
    if (const pid_t pretended = scout != 0 ? pretend_fork() : 0; pretended != 0) return pretended;
    const pid_t child = next_fork();
    if (child >= 0) note_fork(child);
    return child;
}

pid_t wait_for_child(pid_t wanted, int* status, int options) {
    if (table != nullptr && scout == 0 && (options & WNOHANG) == 0 && !await_child()) return -1;
    // A scout takes the real shell's children, and those that it has only pretended to fork, to have ended well.
    if (const pid_t inherited = scout != 0 ? some_child() : 0; inherited != 0) {
        if (status != nullptr) *status = 0;
        note_end(inherited);
        return inherited;
    }
    const pid_t ended = next_waitpid(wanted, status, options);
    if (ended > 0) note_end(ended);
    return ended;
}

}  // namespace

int real_execve(const Call& call) {
    return next_execve(call.path, call.argv, call.envp);
}

pid_t real_fork() {
    return next_fork();
}

}  // namespace kq::hook

#pragma GCC visibility push(default)

extern "C" int execve(const char* path, char* const argv[], char* const envp[]) noexcept {
    kq::hook::find_next_functions();
    return kq::hook::intercept({path, argv, envp});
}

extern "C" int chdir(const char* path) noexcept {
    kq::hook::find_next_functions();
    kq::hook::remember_directory();
    return kq::hook::next_chdir(path);
}

extern "C" pid_t fork() noexcept {
    kq::hook::find_next_functions();
    return kq::hook::table != nullptr ? kq::hook::fork_child() : kq::hook::next_fork();
}

extern "C" int pipe(int ends[2]) noexcept {
    kq::hook::find_next_functions();
    const int result = kq::hook::next_pipe(ends);
    if (result == 0 && kq::hook::table != nullptr) kq::hook::note_pipe(ends);
    return result;
}

extern "C" pid_t waitpid(pid_t wanted, int* status, int options) {
    kq::hook::find_next_functions();
    return kq::hook::wait_for_child(wanted, status, options);
}

extern "C" ssize_t read(int fd, void* bytes, size_t size) {
    kq::hook::find_next_functions();
    if (kq::hook::scout != 0) {
        kq::hook::announce_read(fd);
    } else if (kq::hook::is_first_read_from_child(fd)) {
        kq::hook::await_output(fd);
    }
    return kq::hook::next_read(fd, bytes, size);
}

extern "C" int open(const char* path, int flags, ...) {
    kq::hook::find_next_functions();
    va_list rest;
    va_start(rest, flags);
    const bool creates = (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE;
    const mode_t mode = creates ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return kq::hook::scout != 0 ? kq::hook::pretend_open(path, flags) : kq::hook::next_open(path, flags, mode);
}

// Before that, stat() was no symbol of the library's.
#if __GLIBC_PREREQ(2, 33)
extern "C" int stat(const char* path, struct stat* status) noexcept {
    return kq::hook::scout != 0 ? kq::hook::pretend_stat(path, status) : fstatat(AT_FDCWD, path, status, 0);
}
#endif

#pragma GCC visibility pop
