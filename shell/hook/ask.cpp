#include <dirent.h>
#include <fcntl.h>

#include <climits>
#include <csignal>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

/// Resets caught signals as execve would, so that bash's handlers don't run in a stand-in.
/// They come back only if the execve fails.
class DefaultSignals {
public:
    DefaultSignals() {
        for (int number = 1; number < NSIG; ++number) {
            sigaction(number, nullptr, &saved_[number]);
            if (was_caught(number)) signal(number, SIG_DFL);
        }
    }
    DefaultSignals(const DefaultSignals&) = delete;
    DefaultSignals& operator=(const DefaultSignals&) = delete;
    ~DefaultSignals() {
        const int error = errno;
        for (int number = 1; number < NSIG; ++number) {
            if (was_caught(number)) sigaction(number, &saved_[number], nullptr);
        }
        errno = error;
    }

private:
    bool was_caught(int number) const {
        return saved_[number].sa_handler != SIG_DFL && saved_[number].sa_handler != SIG_IGN;
    }

    struct sigaction saved_[NSIG] = {};
};

/// Bash's saved copies of redirected descriptors would otherwise keep pipes open for as long as the stand-in lives.
void close_as_execve_would(int except) {
    DIR* folder = opendir("/proc/self/fd");
    if (folder == nullptr) return;
    while (const dirent* entry = readdir(folder)) {
        const int fd = static_cast<int>(strtol(entry->d_name, nullptr, 10));
        if (fd > STDERR_FILENO && fd != except && fd != dirfd(folder) && fcntl(fd, F_GETFD) == FD_CLOEXEC) close(fd);
    }
    closedir(folder);
}

int connect_to_coordinator() {
    const int fd = above_standard(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (fd < 0) return -1;
    const auto* address = reinterpret_cast<const sockaddr*>(&table->address);
    if (connect(fd, address, sizeof table->address) == 0 && trusted_peer(fd) == table->coordinator) return fd;
    close(fd);
    return -1;
}

bool ignores_sigpipe() {
    struct sigaction action {};
    sigset_t blocked;
    sigaction(SIGPIPE, nullptr, &action);
    sigprocmask(SIG_BLOCK, nullptr, &blocked);
    return action.sa_handler == SIG_IGN || sigismember(&blocked, SIGPIPE) == 1;
}

void record_call(Text& records, const Call& call) {
    records.record(Field::Program, call.path);
    for (char* const* word = call.argv; *word != nullptr; ++word) records.record(Field::Argument, *word);
    for (char* const* entry = call.envp; *entry != nullptr; ++entry) records.record(Field::Variable, *entry);
    char directory[PATH_MAX];
    if (getcwd(directory, sizeof directory) != nullptr) records.record(Field::Directory, directory);
    record_source(records);
    record_frames(records);
}

bool stays_open(int fd) {
    return fcntl(fd, F_GETFD) == 0;
}

bool send_request(int socket, const Call& call, uint64_t site) {
    Text records;
    record_call(records, call);
    if (records.failed()) return false;

    const mode_t mask = umask(0);
    umask(mask);
    Request request{.site = site,
                    .bytes = static_cast<uint32_t>(records.size()),
                    .umask = mask,
                    .has_input = stays_open(STDIN_FILENO),
                    .has_output = stays_open(STDOUT_FILENO),
                    .has_errors = stays_open(STDERR_FILENO),
                    .ignores_sigpipe = ignores_sigpipe(),
                    .limits_changed = limits_changed()};
    request.errors_join_output = request.has_output && FileId::of(STDOUT_FILENO) == FileId::of(STDERR_FILENO);
    Descriptors standard;
    if (request.has_input) standard.add(STDIN_FILENO);
    if (request.has_output) standard.add(STDOUT_FILENO);

    close_as_execve_would(socket);
    return send_all(socket, &request, sizeof request, standard) && send_all(socket, records.data(), records.size());
}

}  // namespace

bool limits_changed() {
    for (int resource = 0; resource < RLIM_NLIMITS; ++resource) {
        rlimit limit{};
        getrlimit(resource, &limit);
        if (limit.rlim_cur != table->limits[resource].rlim_cur) return true;
    }
    return false;
}

int ask(Call call, uint64_t site) {
    const DefaultSignals defaults;
    const int socket = connect_to_coordinator();
    if (socket >= 0 && send_request(socket, call, site)) {
        call = obey(socket, call);
    } else {
        table->set_writer(FileId::of(STDOUT_FILENO), Writer::Passed);
    }
    if (socket >= 0) close(socket);
    table->leave_hook(getpid());
    return execute(call);
}

}  // namespace kq::hook
