#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>

#include "os/fd.hpp"

namespace kq::os {

/// Enough to tell whether a path on another host leads to this very file, unchanged.
struct FileIdentity {
    uint64_t kernel = 0;
    uint64_t device = 0;
    uint64_t inode = 0;
    uint64_t size = 0;
    int64_t modified_ns = 0;
    int64_t changed_ns = 0;

    static FileIdentity of(int fd);
    static FileIdentity from(const struct stat& info);

    /// Each host numbers a network file system's device in its own way, so that only counts under one kernel.
    bool same_as(const FileIdentity& other) const;

    /// Whether both, taken on this host, are of one file, changed or not.
    bool is_file_of(const FileIdentity& other) const { return device == other.device && inode == other.inode; }

    /// Whether the last change is so long ago that the next must give the file other times. Those advance in ticks of
    /// up to two seconds.
    bool is_settled() const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(kernel, device, inode, size, modified_ns, changed_ns);
    }
};

struct FileStatus {
    FileIdentity identity;
    bool is_regular = false;
    bool is_executable = false;

    /// Nothing if `path` leads nowhere. Like open(), and unlike stat(), it asks a network file system's server.
    static std::optional<FileStatus> at(const std::string& path);
};

/// Some programs compare a file's time with that of their own cache.
void set_modified_time(int fd, int64_t nanoseconds);

/// Equal for processes under one running kernel.
uint64_t kernel_id();

/// Equal for processes to which every path means the same file.
uint64_t file_view_id();

/// The absolute path behind a descriptor.
std::string path_behind(int fd);

std::string host_name();

}  // namespace kq::os
