#pragma once

#include <sys/types.h>

#include <array>
#include <optional>
#include <string>

#include "os/fd.hpp"

/// Connections between srun's own tasks and the ranks that they relaunch, within one node. The sockets have abstract
/// names, which leave no file behind, and both ends refuse a peer that belongs to another user.
namespace kq::launch::link {

/// Where the tasks of one step wait, in the form that the ranks get in their environment.
struct Address {
    std::string step;     ///< JOB.STEP
    int tasks = 0;        ///< in that step
    std::string attempt;  ///< random, so that a rank of an earlier attempt finds nobody
    int seconds = 0;      ///< how long the starter waits for the ranks to meet

    std::string text() const;
    static std::optional<Address> parse(const std::string& text);

    std::string starter() const;
    std::string bystander(int local_rank) const;
    std::string cpu_holder(int local_rank) const;  ///< each task listens there, only to be found
};

/// These three return an empty Fd on failure.
os::Fd listen(const std::string& name);
os::Fd accept(int listener);
os::Fd connect(const std::string& name);

/// The process that listens under the name, which needn't accept. Nothing if there is none.
std::optional<pid_t> listener_at(const std::string& name);

/// Rank 0 sends `ready` and at last its status. The starter sends its stdio and then the numbers of signals.
/// A bystander sends its stdio and no more.
inline constexpr int ready = -1;

void send(int socket, int value);
std::optional<int> receive(int socket);  ///< nothing once the peer has gone

void send_stdio(int socket);
std::optional<std::array<os::Fd, 3>> receive_stdio(int socket);  ///< nothing if the peer has gone

}  // namespace kq::launch::link
