#pragma once

#include <linux/seccomp.h>
#include <sys/ioctl.h>

#include <cstdint>

/// What Linux has gained since 4.18, whose headers lack the names. With these, a program built there still
/// uses it all on a newer kernel. The comments give the kernel's own names, and the version that brought each.
namespace kq::os::linux_abi {

constexpr long kCloseRange = 436;          // SYS_close_range, 5.9
constexpr unsigned kCloseRangeOnExec = 4;  // CLOSE_RANGE_CLOEXEC, 5.11
constexpr int kClonePidfd = 0x1000;        // CLONE_PIDFD, 5.2
constexpr unsigned kNewListener = 8;       // SECCOMP_FILTER_FLAG_NEW_LISTENER, 5.0
constexpr uint32_t kContinue = 1;          // SECCOMP_USER_NOTIF_FLAG_CONTINUE, 5.5

/// seccomp_notif
struct Notification {
    uint64_t id;
    uint32_t pid;
    uint32_t flags;
    seccomp_data data;
};

/// seccomp_notif_resp
struct Response {
    uint64_t id;
    int64_t value;
    int32_t error;
    uint32_t flags;
};

/// seccomp_notif_addfd
struct NewDescriptor {
    uint64_t id;
    uint32_t flags;
    uint32_t source;
    uint32_t number;
    uint32_t open_flags;
};

constexpr unsigned long kReceive = _IOWR('!', 0, Notification);        // SECCOMP_IOCTL_NOTIF_RECV, 5.0
constexpr unsigned long kSend = _IOWR('!', 1, Response);               // SECCOMP_IOCTL_NOTIF_SEND, 5.0
constexpr unsigned long kAddDescriptor = _IOW('!', 3, NewDescriptor);  // SECCOMP_IOCTL_NOTIF_ADDFD, 5.9
constexpr unsigned long kSetListenerFlags = _IOW('!', 4, uint64_t);    // SECCOMP_IOCTL_NOTIF_SET_FLAGS, 6.6
constexpr unsigned long kSynchronousWakeUps = 1;                       // SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP, 6.6

}  // namespace kq::os::linux_abi
