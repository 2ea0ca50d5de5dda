#pragma once

#include <chrono>

namespace kq::os {

/// Seconds since an arbitrary moment; it never goes back.
inline double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace kq::os
