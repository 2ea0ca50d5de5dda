// Runs inside the process that bash forked for a command. It waits for kq-mpi's order: to execute the command after
// all, to run it as a child, or to exit with a given status.

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <cstdlib>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

constexpr int kForwarded[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM};
constexpr unsigned kJanitorSeconds = 2;

[[noreturn]] void die_of(int number) {
    prctl(PR_SET_DUMPABLE, 0);  // a core would be bash's, not the command's
    signal(number, SIG_DFL);
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    sigprocmask(SIG_UNBLOCK, &only, nullptr);
    raise(number);
    _exit(128 + number);
}

/// The janitor of a kq-mpi that has died is about to kill the script. Until then neither our shell nor our reader may
/// see us end, or it would go on with a part of the output.
[[noreturn]] void await_janitor() {
    for (unsigned seconds = kJanitorSeconds; seconds > 0;) seconds = sleep(seconds);
    _exit(kLostStatus);
}

/// The descriptors that came with an order; -1 for those that it lacks.
struct Given {
    int input = -1;
    int output = -1;
    int status = -1;
};

/// False if the coordinator has closed the connection.
bool receive_order(int socket, Order& order, Given& given) {
    Descriptors with;
    if (receive_some(socket, &order, sizeof order, with) != sizeof order) return false;
    int used = 0;
    const auto next = [&] {
        const int fd = above_standard(with.fds[used++]);
        if (fd < 0) _exit(kLostStatus);
        return fd;
    };
    given = {};
    if (order.has_input) given.input = next();
    if (order.has_output) given.output = next();
    if (order.verb == Verb::RunChild) given.status = next();
    return true;
}

/// Replaces the call's arguments by those that follow the order, if any do. The memory lasts until the execve.
void receive_arguments(int socket, const Order& order, Call& call) {
    const size_t size = order.argument_bytes;
    if (size == 0) return;
    auto** const argv = static_cast<char**>(calloc(size + 1, sizeof(char*) + 1));
    if (argv == nullptr) _exit(kLostStatus);
    char* const words = reinterpret_cast<char*>(argv + size + 1);
    for (size_t got = 0; got < size;) {
        Descriptors none;
        const ssize_t more = receive_some(socket, words + got, size - got, none);
        if (more <= 0) await_janitor();
        got += more;
    }
    for (size_t at = 0, count = 0; at < size; at += strlen(words + at) + 1) argv[count++] = words + at;
    call.argv = argv;
}

void put_in_place(const Given& given) {
    if (given.input >= 0) dup2(given.input, STDIN_FILENO);
    if (given.output < 0) return;
    if (FileId::of(STDOUT_FILENO) == FileId::of(STDERR_FILENO)) dup2(given.output, STDERR_FILENO);
    dup2(given.output, STDOUT_FILENO);
}

/// Signals that are sent to the stand-in are meant for its child. The terminal's reach the child by themselves.
int wait_forwarding(pid_t child, const sigset_t& awaited) {
    sigset_t received;
    sigemptyset(&received);
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        siginfo_t info{};
        const int number = sigwaitinfo(&awaited, &info);
        if (number <= 0 || number == SIGCHLD) continue;
        sigaddset(&received, number);
        if (info.si_code != SI_KERNEL) kill(child, number);
    }
    if (WIFSIGNALED(status) && sigismember(&received, WTERMSIG(status)) == 1) die_of(WTERMSIG(status));
    return status;
}

void run_child(const Call& call, const Given& given) {
    sigset_t awaited;
    sigset_t original;
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGCHLD);
    for (const int number : kForwarded) sigaddset(&awaited, number);
    sigprocmask(SIG_BLOCK, &awaited, &original);
    const auto on_child = signal(SIGCHLD, SIG_DFL);

    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child < 0) _exit(kLostStatus);
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() != parent) _exit(kLostStatus);
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &original, nullptr);
        put_in_place(given);
        real_execve(call);
        perror(call.path);
        _exit(errno == ENOENT ? 127 : 126);
    }
    close(STDIN_FILENO);
    if (given.input >= 0) close(given.input);
    if (given.output >= 0) close(given.output);

    const int status = wait_forwarding(child, awaited);
    sigprocmask(SIG_SETMASK, &original, nullptr);
    send_all(given.status, &status, sizeof status);
    close(given.status);
}

}  // namespace

int above_standard(int fd) {
    if (fd < 0 || fd > STDERR_FILENO) return fd;
    const int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(fd);
    return moved;
}

Call obey(int socket, Call call) {
    Order order;
    Given given;
    if (!receive_order(socket, order, given)) {
        if (table->ended) return call;
        await_janitor();
    }
    receive_arguments(socket, order, call);
    if (order.verb == Verb::Release) {
        call.is_decided = order.is_final;
        put_in_place(given);
        if (given.input >= 0) close(given.input);
        return call;
    }
    if (order.verb == Verb::RunChild) {
        run_child(call, given);
        if (!receive_order(socket, order, given)) await_janitor();
    }
    if (order.signal != 0) die_of(order.signal);
    _exit(order.code);
}

}  // namespace kq::hook
