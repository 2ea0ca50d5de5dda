#include "os/listener.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <cerrno>

#include "os/linux_abi.hpp"

namespace kq::os {

bool Listener::take_and_unshare(int fd) {
    fd_.reset(fd);
    return fd_ && unshare(CLONE_FILES) == 0;
}

/// Where the kernel has it, caller and referee hand one core back and forth, which is several times quicker.
void Listener::prefer_same_core() const {
    ioctl(fd_.get(), linux_abi::kSetListenerFlags, linux_abi::kSynchronousWakeUps);
}

bool Listener::serve(short events, Referee& referee) {
    if (events == POLLHUP) fd_.reset();  // no process is left that could call
    linux_abi::Notification heard{};
    if ((events & POLLIN) == 0 || ioctl(fd_.get(), linux_abi::kReceive, &heard) != 0) return true;
    HeldCall call{static_cast<pid_t>(heard.pid), heard.data.nr};
    std::ranges::copy(heard.data.args, call.args.begin());
    const Answer answer = referee.hear(call);
    if (answer.kind == Answer::Kind::EndRun) return false;
    const int result =
        answer.kind == Answer::Kind::Open ? open_in_caller(heard.id, answer) : static_cast<int>(answer.result);
    linux_abi::Response response{.id = heard.id,
                                 .value = std::max(result, 0),
                                 .error = std::min(result, 0),
                                 .flags = answer.kind == Answer::Kind::GoOn ? linux_abi::kContinue : 0};
    ioctl(fd_.get(), linux_abi::kSend, &response);
    return true;
}

/// Returns the descriptor's number in the caller, or minus the errno.
int Listener::open_in_caller(uint64_t call_id, const Answer& answer) const {
    const Fd own = reopen(answer.file);
    linux_abi::NewDescriptor request{.id = call_id,
                                     .source = static_cast<uint32_t>(own.get()),
                                     .open_flags = answer.closes_on_exec ? O_CLOEXEC : 0U};
    int number = -1;
    do {
        number = ioctl(fd_.get(), linux_abi::kAddDescriptor, &request);
    } while (number < 0 && errno == EINTR);
    return number >= 0 ? number : -errno;
}

}  // namespace kq::os
