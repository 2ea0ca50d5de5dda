// The hook's ways in: its constructor, and the two functions of libc that it stands in front of.

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

decltype(&execve) next_execve = nullptr;
decltype(&chdir) next_chdir = nullptr;

/// Another library's constructor may call in before ours has run.
void find_next_functions() {
    if (next_execve != nullptr) return;
    next_execve = reinterpret_cast<decltype(&execve)>(dlsym(RTLD_NEXT, "execve"));
    next_chdir = reinterpret_cast<decltype(&chdir)>(dlsym(RTLD_NEXT, "chdir"));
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
    void* memory = mmap(nullptr, sizeof(Table), PROT_READ | PROT_WRITE, MAP_SHARED, table_fd, 0);
    if (memory != MAP_FAILED) {
        // `env bash` comes through here twice, and env must pass everything on.
        if (static_cast<Table*>(memory)->bash != FileId::of("/proc/self/exe")) return;
        table = static_cast<Table*>(memory);
        table->loaded = true;
        find_bash_symbols(rest + 1);
    }
    close(library_fd);
    close(table_fd);
    erase_variable(setting);
    erase_variable(setting - 1);
}

int intercept(const Call& call) {
    if (table == nullptr || table->ended) return real_execve(call);
    const uint64_t site = site_key(call);
    table->enter_hook(getpid());
    if (worth_asking(call, site)) return ask(call, site);
    table->leave_hook(getpid());
    return execute(call);
}

}  // namespace

int real_execve(const Call& call) {
    return next_execve(call.path, call.argv, call.envp);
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

#pragma GCC visibility pop
