#pragma once

#include <optional>
#include <string>

#include "os/file_identity.hpp"

namespace kq::split {

/// A regular file under the name that a script gives it. It hasn't been opened, since there may be a million.
struct StoredFile {
    std::string name;
    os::FileIdentity identity;
    bool is_link = false;

    /// Nothing for any other kind of file, or for one whose content the kernel makes up.
    static std::optional<StoredFile> at(const std::string& directory, const std::string& name);

    uint64_t size() const { return identity.size; }
};

}  // namespace kq::split
