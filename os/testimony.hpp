#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "os/sighting.hpp"

namespace kq::os {

/// A look at something that is no file and needn't stay the same: the clock, chance, a process id, the host. Most
/// programs take a few, and print nothing that depends on them.
struct Glimpse {
    static constexpr const char* kClock = "clock";

    std::string what;
    uint32_t count = 0;  ///< up to a few dozen

    template <class Archive>
    void serialize(Archive& archive) {
        archive(what, count);
    }
};

/// All that a run took from the world, beside its arguments, environment and stdin.
struct Testimony {
    std::vector<Sighting> files;
    std::vector<Glimpse> glimpses;

    /// Adds that of another run.
    void add(const Testimony& other);

    /// The first file that isn't as it was seen, or null.
    const Sighting* first_change(bool is_from_another_host) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(files, glimpses);
    }
};

/// Asks the sandbox for a Testimony.
struct Witnessing {
    bool for_another_host = false;
    bool shifts_clock = false;       ///< the command is shown a later time, which differs in every field
    std::string module_folder;       ///< if not empty, a Python program lists it only to find its modules
    bool shares_input = false;       ///< its stdin stands for the script's, so it may not ask whether there is input
    bool input_is_terminal = false;  ///< these two are made to seem so
    bool errors_are_terminal = false;
};

}  // namespace kq::os
