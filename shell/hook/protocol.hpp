#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <cstring>

/// What the hook and the coordinator say to each other. Both come from one build, so there are no versions.
namespace kq::hook {

/// The last entry of a new bash's environment is "KQ_HOOK=library's descriptor,table's descriptor,scout,records".
/// The one before it is an LD_PRELOAD: the loader obeys the last of several, so the user's own stays as it is.
inline constexpr char kSetting[] = "KQ_HOOK=";
inline constexpr char kPreload[] = "LD_PRELOAD=";

/// The name of the memory file that a scout has in the place of a terminal.
inline constexpr char kTerminalTwin[] = "kq-terminal";

/// The status of a stand-in that has lost its coordinator.
inline constexpr int kLostStatus = 125;

/// A record is "<field><number>,<length>:<bytes>". It holds no NUL, so it fits in the environment too.
enum class Field : char {
    Program = 'p',
    Argument = 'a',
    Variable = 'v',
    Directory = 'c',
    Source = 's',         ///< the name and line that bash would put before an error
    PastDirectory = 'd',  ///< where the relative name of a source file may have been meant from
    FileFrame = 'f',      ///< a file and line of the command or of one of its callers
    TextFrame = 't',      ///< the same in the text of -c; the bytes are that text
    Subshell = 'u',       ///< the frames may lie in a command substitution
};

/// Why a process turns to the coordinator.
enum class Role : uint8_t {
    Large,     ///< its command may have enough input to be split
    Foreseen,  ///< its command may have been run ahead. If it is released, it goes on as if it hadn't asked
    Scouted,   ///< it belongs to a scout. If it is released, the scout ends
    Scout,     ///< it is a new scout. The connection stays open for as long as one of its processes lives
};

/// How bash has wired a command.
struct Wiring {
    bool own_input = false;     ///< stdin was set up for this command, and isn't its shell's
    bool passes_input = false;  ///< it is in a command substitution, and stdin is meant for the command around that
    bool sole_reader = false;   ///< stdin is a pipe that nobody else can read from
    bool sole_writer = false;   ///< stdout is a pipe that nobody else can write to
    int highest_fd = STDERR_FILENO;  ///< that the command would inherit
};

/// Followed by `bytes` of records. It carries stdin, stdout and, unless its role is Large, stderr: each if it is open.
struct Request {
    Role role = Role::Large;
    Wiring wiring;
    pid_t scout = 0;        ///< that the process belongs to
    uint64_t fork_key = 0;  ///< in a scout: where in the script the process was forked
    uint64_t site = 0;
    uint32_t bytes = 0;
    uint32_t umask = 0;
    bool has_input = false;
    bool has_output = false;
    bool has_errors = false;
    bool errors_join_output = false;
    bool ignores_sigpipe = false;
    bool limits_changed = false;
    bool is_in_loop = false;
};

enum class Verb : uint8_t { Release, RunChild, Finish };

/// It carries the new stdin and stdout, each if given, and for RunChild then a socket for the child's wait status.
/// It is followed by `argument_bytes` of other arguments for the command, each with its NUL.
struct Order {
    Verb verb = Verb::Release;
    bool is_final = false;  ///< a released process is not to ask in another role
    bool has_input = false;
    bool has_output = false;
    int code = 0;
    int signal = 0;
    uint32_t argument_bytes = 0;
};

/// The descriptors that travel with a message.
struct Descriptors {
    static constexpr int kMost = 3;
    int fds[kMost] = {-1, -1, -1};
    int count = 0;

    void add(int fd) { fds[count++] = fd; }
};

inline bool send_all(int socket, const void* data, size_t size, Descriptors with = {}) {
    alignas(cmsghdr) char control[CMSG_SPACE(sizeof with.fds)] = {};
    iovec rest{const_cast<void*>(data), size};
    while (rest.iov_len > 0) {
        msghdr message{.msg_iov = &rest, .msg_iovlen = 1};
        if (with.count > 0) {
            message.msg_control = control;
            message.msg_controllen = CMSG_SPACE(with.count * sizeof(int));
            cmsghdr* header = CMSG_FIRSTHDR(&message);
            header->cmsg_len = CMSG_LEN(with.count * sizeof(int));
            header->cmsg_level = SOL_SOCKET;
            header->cmsg_type = SCM_RIGHTS;
            memcpy(CMSG_DATA(header), with.fds, with.count * sizeof(int));
        }
        const ssize_t sent = sendmsg(socket, &message, MSG_NOSIGNAL);
        if (sent < 0 && errno == EINTR) continue;
        if (sent < 0) return false;
        with.count = 0;
        rest = {static_cast<char*>(rest.iov_base) + sent, rest.iov_len - sent};
    }
    return true;
}

/// One recvmsg. The caller owns the descriptors; there are fewer than were sent if it has no room for more.
inline ssize_t receive_some(int socket, void* data, size_t size, Descriptors& with) {
    alignas(cmsghdr) char control[CMSG_LEN(sizeof with.fds)];
    iovec space{data, size};
    msghdr message{.msg_iov = &space, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
    ssize_t received = 0;
    do {
        received = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
    } while (received < 0 && errno == EINTR);
    const cmsghdr* header = received > 0 ? CMSG_FIRSTHDR(&message) : nullptr;
    if (header != nullptr && header->cmsg_type == SCM_RIGHTS) {
        with.count = static_cast<int>((header->cmsg_len - CMSG_LEN(0)) / sizeof(int));
        memcpy(with.fds, CMSG_DATA(header), with.count * sizeof(int));
    }
    return received;
}

/// The process at the other end if it belongs to this user, else 0.
inline pid_t trusted_peer(int socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid() ? peer.pid : 0;
}

}  // namespace kq::hook
