#include "os/signals.hpp"

#include <csignal>
#include <mutex>

namespace kq::os {
namespace {

sigset_t blocked_at_start;
sigset_t ignored_at_start;

}  // namespace

void prepare_signals() {
    static std::once_flag once;
    std::call_once(once, [] {
        pthread_sigmask(SIG_SETMASK, nullptr, &blocked_at_start);
        for (int number = 1; number < NSIG; ++number) {
            struct sigaction action {};
            if (sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_IGN) {
                sigaddset(&ignored_at_start, number);
            }
        }
        signal(SIGPIPE, SIG_IGN);
        signal(SIGXFSZ, SIG_IGN);
        signal(SIGCHLD, SIG_DFL);
    });
}

void restore_signals() {
    for (int number = 1; number < NSIG; ++number) {
        signal(number, sigismember(&ignored_at_start, number) == 1 ? SIG_IGN : SIG_DFL);
    }
    sigprocmask(SIG_SETMASK, &blocked_at_start, nullptr);
}

}  // namespace kq::os
