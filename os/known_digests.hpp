#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "os/file_identity.hpp"
#include "os/mutex.hpp"

namespace kq::os {

/// Digests of the content of this host's files. A file is read once, and then known by its path, inode, size and
/// times. One that isn't settled is read each time, since it could change and keep all of those. Thread-safe.
class KnownDigests {
public:
    using Digest = std::array<uint64_t, 2>;

    /// `identity` is what the regular file at `path` has now. Nothing if it can't be read.
    std::optional<Digest> of(const std::string& path, const FileIdentity& identity);

    /// All that is known, for load() in a later process on this host. Nothing unless some of it is new.
    std::optional<std::string> take_news();
    void load(std::string_view bytes);

private:
    struct Entry {
        Digest file;  ///< of its path and identity
        Digest content;
    };

    Mutex mutex_;
    std::vector<Entry> entries_ KQ_GUARDED_BY(mutex_);  // the oldest first
    bool has_news_ KQ_GUARDED_BY(mutex_) = false;
};

/// A digest of what reading `path` would give: its bytes, or a folder's names. 0 if there is nothing to read.
/// Remembered for as long as the file is unchanged. Thread-safe.
uint64_t content_digest(const std::string& path);

}  // namespace kq::os
