#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace kq::os {

/// The tightest limit that a control group, of version 1 or 2, puts on this process's memory.
struct MemoryLimit {
    uint64_t bytes = 0;
    std::string folder;  ///< of the group that sets it. All processes in that group share the bytes

    /// Nothing if there is no limit below the machine's memory. `root` stands for "/" in tests.
    static std::optional<MemoryLimit> find(const std::string& root = "");

    /// What the group holds that the kernel can't take back: the processes' own memory, and files in tmpfs.
    uint64_t held() const;
};

/// Whether files in the folder take memory, as on tmpfs.
bool is_in_memory(const std::string& folder);

/// The bytes that can still be written there.
uint64_t free_room(const std::string& folder);

}  // namespace kq::os
