#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/select.h>

#include <climits>
#include <csignal>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

/// Resets caught signals as execve would, so that bash's handlers don't run in a stand-in.
/// They come back only if the execve fails.
class DefaultSignals {
public:
    /// Bash has reset nearly all of them by now. For the short wait on a guess, only those that end scripts are looked
    /// at.
    explicit DefaultSignals(bool all) {
        for (int number = 1; number < NSIG; ++number) {
            if (!all && number != SIGINT && number != SIGTERM && number != SIGHUP) continue;
            Caught& next = caught_[count_];
            if (sigaction(number, nullptr, &next.action) != 0) continue;
            if (next.action.sa_handler == SIG_DFL || next.action.sa_handler == SIG_IGN) continue;
            next.number = number;
            signal(number, SIG_DFL);
            ++count_;
        }
    }
    DefaultSignals(const DefaultSignals&) = delete;
    DefaultSignals& operator=(const DefaultSignals&) = delete;
    ~DefaultSignals() {
        const int error = errno;
        for (int i = 0; i < count_; ++i) sigaction(caught_[i].number, &caught_[i].action, nullptr);
        errno = error;
    }

private:
    struct Caught {
        int number;
        struct sigaction action;
    };

    int count_ = 0;
    Caught caught_[NSIG];  // not cleared, since each page that a fresh child touches is a fault
};

constexpr int kUsualDescriptors = 256;

/// select() ignores the descriptors that the process's table has no room for, and fails for any other that is closed.
bool may_have_high_descriptors() {
    fd_set first_high;
    FD_ZERO(&first_high);
    FD_SET(kUsualDescriptors, &first_high);
    timeval at_once{};
    return fcntl(kUsualDescriptors, F_GETFD) >= 0 ||
           select(kUsualDescriptors + 1, nullptr, nullptr, &first_high, &at_once) != 0;
}

/// One poll() is several times quicker than a listing in /proc. A scout's own descriptors are left out.
template <class Visit>
void for_each_descriptor(Visit visit) {
    pollfd usual[kUsualDescriptors];
    for (int fd = 0; fd < kUsualDescriptors; ++fd) usual[fd] = {fd, 0, 0};
    if ((scout != 0 || !may_have_high_descriptors()) && poll(usual, kUsualDescriptors, 0) >= 0) {
        for (const pollfd& one : usual) {
            if ((one.revents & POLLNVAL) == 0) visit(one.fd);
        }
    } else if (DIR* folder = opendir("/proc/self/fd")) {
        while (const dirent* entry = readdir(folder)) {
            const int fd = static_cast<int>(strtol(entry->d_name, nullptr, 10));
            if (fd != dirfd(folder)) visit(fd);
        }
        closedir(folder);
    }
}

/// Bash's saved copies of redirected descriptors would otherwise keep pipes open for as long as the stand-in lives.
/// Returns the highest descriptor of the script's that is left.
int close_as_execve_would(int except) {
    int highest = STDERR_FILENO;
    for_each_descriptor([&](int fd) {
        if (fd <= STDERR_FILENO || fd == except) return;
        if (fcntl(fd, F_GETFD) == FD_CLOEXEC) {
            close(fd);
        } else if (fd > highest) {
            highest = fd;
        }
    });
    return highest;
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

bool send_request(int socket, const Call& call, uint64_t site, Role role) {
    Text records;
    records.skip(sizeof(Request));  // so that one message holds all
    record_call(records, call);
    if (records.failed()) return false;

    const mode_t mask = umask(0);
    umask(mask);
    Request request{.role = role,
                    .wiring = wiring(),
                    .scout = scout,
                    .fork_key = fork_key(),
                    .site = site,
                    .bytes = static_cast<uint32_t>(records.size() - sizeof(Request)),
                    .umask = mask,
                    .has_input = stays_open(STDIN_FILENO),
                    .has_output = stays_open(STDOUT_FILENO),
                    .has_errors = stays_open(STDERR_FILENO),
                    .ignores_sigpipe = ignores_sigpipe(),
                    .limits_changed = scout == 0 && limits_changed(),
                    .is_in_loop = is_in_loop()};
    request.errors_join_output = request.has_output && FileId::of(STDOUT_FILENO) == FileId::of(STDERR_FILENO);
    Descriptors standard;
    if (request.has_input) standard.add(STDIN_FILENO);
    if (request.has_output) standard.add(STDOUT_FILENO);
    if (request.has_errors && role != Role::Large) standard.add(STDERR_FILENO);

    if (role != Role::Scout) request.wiring.highest_fd = close_as_execve_would(socket);
    memcpy(records.data(), &request, sizeof request);
    return send_all(socket, records.data(), records.size(), standard);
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

Call ask_about_guess(const Call& call, uint64_t site, Role role) {
    const DefaultSignals defaults(false);
    const int socket = connect_to_coordinator();
    if (socket < 0) return call;
    const Call released = send_request(socket, call, site, role) ? obey(socket, call) : call;
    close(socket);
    return released;
}

int report_new_scout() {
    char name[] = "bash";
    char* const words[] = {name, nullptr};
    const int socket = connect_to_coordinator();
    return socket >= 0 && send_request(socket, {name, words, words + 1}, 0, Role::Scout) ? socket : -1;
}

int ask(Call call, uint64_t site) {
    const DefaultSignals defaults(true);
    const int socket = connect_to_coordinator();
    if (socket >= 0 && send_request(socket, call, site, Role::Large)) {
        call = obey(socket, call);
    } else {
        table->set_writer(FileId::of(STDOUT_FILENO), Writer::Passed);
    }
    if (socket >= 0) close(socket);
    table->leave_hook(getpid());
    return execute(call);
}

}  // namespace kq::hook
