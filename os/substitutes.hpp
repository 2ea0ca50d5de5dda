#pragma once

#include <sys/types.h>

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace kq::os {

/// Other content for a file, under the file's own name. The descriptor is borrowed.
struct Substitute {
    std::string path;  ///< absolute
    int fd = -1;
};

/// `path` without "." parts and doubled slashes, so that two spellings of a name compare equal.
std::string normal_path(const std::string& path);

/// Answers a confined command's calls on substituted files. Nothing on disk changes, and the file needn't exist.
class Substitutes {
public:
    explicit Substitutes(const std::vector<Substitute>& all);

    /// The descriptor that stands for `path`, or -1.
    int find(const std::string& path) const;

    /// Whether it is a substituted file, or the folder of one.
    bool covers(const std::string& path) const;

    /// Do for `file` what stat() and statx() do, into the caller's memory at `address`. Return 0, or the errno.
    static int stat_for(pid_t caller, int file, uint64_t address);
    static int statx_for(pid_t caller, int file, unsigned mask, uint64_t address);

private:
    std::map<std::string, int> by_path_;
    std::set<std::string> folders_;
};

}  // namespace kq::os
