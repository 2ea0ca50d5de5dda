#include "split/stored_file.hpp"

#include <sys/stat.h>

#include "os/fd.hpp"

namespace kq::split {

std::optional<StoredFile> StoredFile::at(const std::string& directory, const std::string& name) {
    const std::string path = os::resolve(directory, name);
    const bool is_made_up = path.starts_with("/proc/") || path.starts_with("/sys/") ||
                            (path.starts_with("/dev/") && !path.starts_with("/dev/shm/"));
    const std::optional<os::FileStatus> status = name.empty() || is_made_up ? std::nullopt : os::FileStatus::at(path);
    struct stat own {};
    if (!status || !status->is_regular || lstat(path.c_str(), &own) != 0) return std::nullopt;
    return StoredFile{name, status->identity, S_ISLNK(own.st_mode)};
}

}  // namespace kq::split
