#pragma once

#include <cstdint>
#include <string>

#include "os/file_identity.hpp"

/// What a command found under a path, and whether it would find the same now.
namespace kq::os {

/// All that stat() and readlink() tell of a path, but for the time of its last reading.
struct PathState {
    int32_t error = 0;  ///< of stat()
    uint32_t mode = 0;
    FileIdentity identity;
    std::string link;  ///< its text, if the path is a symbolic link

    static PathState of(const std::string& path);
    bool same_as(const PathState& other) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(error, mode, identity, link);
    }
};

struct Sighting {
    /// How much of the state can have mattered.
    enum class Use : uint8_t {
        Passed,    ///< a folder on the way to something else: only that it is there
        Searched,  ///< a folder in which Python looked for modules: only the names that could be one
        Examined,
        Read,  ///< or listed, or executed
    };

    std::string path;  ///< absolute
    Use use = Use::Examined;
    PathState state;
    uint64_t digest = 0;  ///< of the content; 0 if the state is enough to know it by

    /// Call it before the command gets to see the file. `for_another_host`: it will be checked where the path may lead
    /// to a copy of this file.
    static Sighting take(std::string path, Use use, bool for_another_host);

    /// Whether a command would find the same here and now.
    bool holds(bool is_from_another_host) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(path, use, state, digest);
    }
};

/// Whether the path lies among the system's programs, libraries and settings, of which each host has its own copy.
bool is_installed(const std::string& path);

}  // namespace kq::os
