#include "launch/signal_relay.hpp"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "os/error.hpp"
#include "os/spawn.hpp"

namespace kq::launch {
namespace {

/// Slurm signals a step's processes one by one.
constexpr timespec kGrace{0, 100'000'000};

sigset_t script_signals() {
    sigset_t set;
    sigemptyset(&set);
    for (const int number : {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM}) sigaddset(&set, number);
    return set;
}

/// Answers, for each signal that it is asked about, whether it has had that one too.
[[noreturn]] void bear_witness(int socket) {
    prctl(PR_SET_NAME, "kq-witness");
    dup2(socket, 0);
    os::close_from(1);
    for (char number = 0; read(0, &number, 1) == 1;) {
        sigset_t one;
        sigemptyset(&one);
        sigaddset(&one, number);
        const char had_it = sigtimedwait(&one, nullptr, &kGrace) == number ? 1 : 0;
        if (write(0, &had_it, 1) != 1) break;
    }
    _exit(0);
}

}  // namespace

void block_script_signals() {
    const sigset_t set = script_signals();
    pthread_sigmask(SIG_BLOCK, &set, nullptr);
}

SignalRelay::SignalRelay() {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
        os::throw_errno("can't make a socket pair");
    witness_.reset(ends[0]);
    const os::Fd theirs(ends[1]);
    witness_pid_ = fork();
    if (witness_pid_ < 0) os::throw_errno("can't start a process");
    if (witness_pid_ == 0) bear_witness(theirs.get());
}

SignalRelay::~SignalRelay() {
    stop();
    kill(witness_pid_, SIGKILL);
    waitpid(witness_pid_, nullptr, 0);
}

void SignalRelay::start(std::function<void(int)> deliver) {
    dismissal_ = os::make_pipe();
    thread_ = std::thread([this, deliver = std::move(deliver)] { relay(deliver); });
}

void SignalRelay::stop() {
    dismissal_.write.reset();
    if (thread_.joinable()) thread_.join();
}

void SignalRelay::relay(const std::function<void(int)>& deliver) {
    const sigset_t set = script_signals();
    const os::Fd signals(signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK));
    std::array<pollfd, 2> events{{{signals.get(), POLLIN, 0}, {dismissal_.read.get(), POLLIN, 0}}};
    while (poll(events.data(), events.size(), -1) < 0 || events[1].revents == 0) {
        signalfd_siginfo info{};
        if (read(signals.get(), &info, sizeof info) != sizeof info) continue;
        const auto number = static_cast<char>(info.ssi_signo);
        char had_it = 0;
        const bool answered = write(witness_.get(), &number, 1) == 1 && read(witness_.get(), &had_it, 1) == 1;
        if (!answered || had_it == 0) deliver(number);
    }
}

}  // namespace kq::launch
