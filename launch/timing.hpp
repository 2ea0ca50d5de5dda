#pragma once

#include <chrono>

/// How long the tasks of a step wait for a relaunch. Each time is derived from the one before it.
namespace kq::launch::timing {

using std::chrono::milliseconds;
using namespace std::chrono_literals;

/// The starter gives up after this many starts that hang.
inline constexpr int timeouts_in_all = 3;

/// On a node that is cut off, scancel would try to reach the controller for minutes.
inline constexpr milliseconds scancel_limit = 5s;

/// A healthy start takes under a second on a few nodes. The limit doubles, in case the site is merely slow.
constexpr milliseconds attempt_limit(int tasks, int timeouts_so_far) {
    return (10s + tasks * 50ms) * (1 << timeouts_so_far);
}

/// For all attempts together: those that hang, and a little for those that crash.
constexpr milliseconds starter_patience(int tasks) {
    milliseconds total = 15s;
    for (int timeouts = 0; timeouts < timeouts_in_all; ++timeouts) total += attempt_limit(tasks, timeouts);
    return total;
}

/// By then the starter has started the ranks, or stopped its last launcher and called the bystanders off, even if its
/// task began late. A bystander that has heard nothing has lost its starter.
constexpr milliseconds bystander_patience(int tasks) {
    return starter_patience(tasks) + scancel_limit + attempt_limit(tasks, 0);
}

}  // namespace kq::launch::timing
