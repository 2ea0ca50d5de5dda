#include <elf.h>
#include <fcntl.h>

#include <climits>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

/// The start of a program's file, read as the kernel reads it.
class Header {
public:
    explicit Header(const char* path) {
        struct stat status {};
        if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) return;
        file = FileId::of(status);
        const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
        if (fd < 0) return;
        const ssize_t size = read(fd, bytes_, sizeof bytes_ - 1);
        close(fd);
        is_binary = size >= SELFMAG && memcmp(bytes_, ELFMAG, SELFMAG) == 0;
        if (size > 2 && bytes_[0] == '#' && bytes_[1] == '!') split_shebang();
    }

    FileId file;
    bool is_binary = false;
    const char* interpreter = nullptr;
    const char* argument = nullptr;

private:
    void split_shebang() {
        char* end = bytes_ + strcspn(bytes_, "\n");
        while (end[-1] == ' ' || end[-1] == '\t') --end;
        *end = '\0';
        char* word = bytes_ + 2 + strspn(bytes_ + 2, " \t");
        char* gap = word + strcspn(word, " \t");
        interpreter = word;
        argument = gap + strspn(gap, " \t");
        *gap = '\0';
    }

    char bytes_[256] = {};
};

bool is_executable(const char* path) {
    return faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0;
}

size_t count(char* const* strings) {
    size_t size = 0;
    while (strings[size] != nullptr) ++size;
    return size;
}

bool fits_in_execve(const Call& call) {
    constexpr size_t kLongestString = 128 << 10;
    size_t total = PATH_MAX;
    char* const* const lists[] = {call.argv, call.envp};
    for (char* const* strings : lists) {
        for (; *strings != nullptr; ++strings) {
            const size_t size = strlen(*strings) + 1;
            if (size > kLongestString) return false;
            total += size + sizeof(char*);
        }
    }
    return total <= static_cast<size_t>(sysconf(_SC_ARG_MAX));
}

/// The value in the last entry that starts with `prefix`, or "".
const char* value_of(char* const* envp, const char* prefix) {
    const char* value = "";
    for (; *envp != nullptr; ++envp) {
        if (strncmp(*envp, prefix, strlen(prefix)) == 0) value = *envp + strlen(prefix);
    }
    return value;
}

/// Whether `program word` is `env bash`, and will find this bash.
bool is_env_bash(const char* program, const char* word, char* const* envp) {
    if (strcmp(program, "/usr/bin/env") != 0 && strcmp(program, "/bin/env") != 0) return false;
    if (word == nullptr || strcmp(word, "bash") != 0) return false;
    for (const char* folder = value_of(envp, "PATH=");; ++folder) {
        const int length = static_cast<int>(strcspn(folder, ":"));
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%.*s%sbash", length, folder, length > 0 ? "/" : "");
        if (is_executable(path)) return FileId::of(path) == table->bash;
        folder += length;
        if (*folder == '\0') return false;
    }
}

bool runs_a_script(char* const* arguments) {
    return arguments[0] != nullptr && strcmp(arguments[0], "-i") != 0;
}

}  // namespace

bool starts_bash(const Call& call) {
    const Header header(call.path);
    if (header.interpreter != nullptr) {
        return FileId::of(header.interpreter) == table->bash ||
               is_env_bash(header.interpreter, header.argument, call.envp);
    }
    if (header.file == table->bash) return runs_a_script(call.argv + 1);
    return is_env_bash(call.path, call.argv[1], call.envp) && runs_a_script(call.argv + 2);
}

int borrow(int number, FileId expected, int mode) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", table->coordinator, number);
    // If the coordinator has been killed, its pid may be another's by now.
    return FileId::of(path) == expected ? open(path, mode) : -1;
}

void execute_with_hook(const Call& call, int library, int shared) {
    Text preload;
    preload.append(kPreload);
    preload.append("/proc/self/fd/");
    preload.append(library, " ");
    preload.append(value_of(call.envp, kPreload));
    Text setting;
    setting.append(kSetting);
    setting.append(library, ",");
    setting.append(shared, ",");
    setting.append(scout, ",");
    record_frames(setting);

    const size_t size = count(call.envp);
    auto** envp = static_cast<char**>(calloc(size + 3, sizeof(char*)));
    if (envp != nullptr && !preload.failed() && !setting.failed()) {
        memcpy(envp, call.envp, size * sizeof(char*));
        envp[size] = preload.data();
        envp[size + 1] = setting.data();
        real_execve({call.path, call.argv, envp});
    }
    free(envp);
}

bool would_execute(const Call& call) {
    if (!is_executable(call.path) || !fits_in_execve(call)) return false;
    const Header header(call.path);
    return header.is_binary || (header.interpreter != nullptr && is_executable(header.interpreter));
}

int execute(const Call& call) {
    if (!table->ended && starts_bash(call) && !limits_changed()) {
        const int library = borrow(table->library_fd, table->library, O_RDONLY);
        const int shared = borrow(table->table_fd, table->table, O_RDWR);
        if (library > STDERR_FILENO && shared > STDERR_FILENO) execute_with_hook(call, library, shared);
        close(library);
        close(shared);
    }
    return real_execve(call);
}

}  // namespace kq::hook
