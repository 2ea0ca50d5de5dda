#include "mpi-exec/cluster/memory_watch.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>

namespace kq::exec {
namespace {

constexpr double kShortShare = 0.8;      // the rest is what commands may take before they are stopped
constexpr double kBytesPerSecond = 4e9;  // that one command can fill

}  // namespace

MemoryWatch::MemoryWatch(os::MemoryLimit limit, uint32_t slots, std::function<void(bool)> tell)
    : thread_([limit = std::move(limit), slots, tell = std::move(tell)](const std::stop_token& stop) {
          std::mutex mutex;
          std::unique_lock lock(mutex);
          std::condition_variable_any stopped;
          while (!stop.stop_requested()) {
              const double room = kShortShare * static_cast<double>(limit.bytes) - static_cast<double>(limit.held());
              tell(room < 0);
              const std::chrono::duration<double> pause(std::clamp(room / kBytesPerSecond / slots, 0.005, 0.25));
              stopped.wait_for(lock, stop, pause, [] { return false; });
          }
      }) {}

}  // namespace kq::exec
