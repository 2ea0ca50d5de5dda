#include "os/notifying_process.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "os/error.hpp"
#include "os/linux_abi.hpp"
#include "os/listener.hpp"
#include "os/spawn.hpp"

namespace kq::os {
namespace {

/// The child shares our descriptor table at first, which is how its listener reaches us.
constexpr int kListenerCloneFlags = CLONE_FILES | linux_abi::kClonePidfd;

ProcessEnd collect_child(pid_t child) {
    int status = 0;
    rusage usage{};
    while (wait4(child, &status, 0, &usage) < 0 && errno == EINTR) {
    }
    return ProcessEnd::from_wait(status, usage);
}

class NotifyingProcess final : public ConfinedProcess {
public:
    NotifyingProcess(ChildSetup& setup, Referee& referee) : setup_(setup), referee_(referee) {
        int ended = -1;
        id_ = start_child(become, this, kListenerCloneFlags, &ended);
        ended_.reset(ended);
        if (setup.failed()) {
            collect_child(id_);
            setup.throw_failure();
        }
        chore_ = Chore::kill_group(id_);
        listener_.prefer_same_core();
    }

    ~NotifyingProcess() override {
        if (id_ > 0) NotifyingProcess::reap();
    }

    bool wait(pollfd& other, const timespec& pause) override {
        std::array<pollfd, 3> events{{{ended_.get(), POLLIN, 0}, {listener_.fd(), POLLIN, 0}, other}};
        if (ppoll(events.data(), events.size(), &pause, nullptr) < 0) return true;
        other = events[2];
        return listener_.serve(events[1].revents, referee_) && events[0].revents == 0;
    }

    ProcessEnd reap() override {
        kill(-id_, SIGKILL);
        chore_ = Chore();
        return collect_child(std::exchange(id_, -1));
    }

private:
    static int become(void* argument) {
        auto& self = *static_cast<NotifyingProcess*>(argument);
        ChildSetup& setup = self.setup_;
        if (!setup.prepare()) return 127;
        const int made = setup.install_filter(linux_abi::kNewListener);
        if (made >= 0 && (self.listener_.take_and_unshare(made) || setup.fail("set up its descriptors", errno)))
            setup.execute();
        return 127;
    }

    ChildSetup& setup_;
    Referee& referee_;
    pid_t id_ = -1;
    Fd ended_;  // readable once it has ended
    Listener listener_;
    Chore chore_;
};

/// A child that only makes a listener, for a filter that holds nothing up.
int make_idle_listener(void* listener) {
    sock_filter allow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    const sock_fprog filter{1, &allow};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    const long made = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, linux_abi::kNewListener, &filter);
    static_cast<Fd*>(listener)->reset(static_cast<int>(made));
    return 0;
}

}  // namespace

bool kernel_can_notify() {
    // Without it the child would open /proc under the filter, while its parent is suspended and can't answer.
    if (!kernel_can_close_ranges()) return false;
    Fd listener;
    int pidfd = -1;
    try {
        collect_child(start_child(make_idle_listener, &listener, kListenerCloneFlags, &pidfd));
    } catch (const Error&) {
        return false;
    }
    const Fd ended(pidfd);
    if (!ended || !listener) return false;
    // No call is waiting. A kernel that knows the request says so, and one that doesn't gives EINVAL.
    const auto knows = [&](unsigned long request, auto details) {
        return ioctl(listener.get(), request, &details) != 0 && errno == ENOENT;
    };
    return knows(linux_abi::kSend, linux_abi::Response{.flags = linux_abi::kContinue}) &&
           knows(linux_abi::kAddDescriptor, linux_abi::NewDescriptor{.source = static_cast<uint32_t>(pidfd)});
}

std::unique_ptr<ConfinedProcess> start_notifying(ChildSetup& setup, Referee& referee) {
    return std::make_unique<NotifyingProcess>(setup, referee);
}

}  // namespace kq::os
