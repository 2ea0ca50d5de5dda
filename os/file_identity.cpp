#include "os/file_identity.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>
#include <xxhash.h>

#include <array>
#include <chrono>
#include <climits>

#include "os/error.hpp"

namespace kq::os {
namespace {

/// The longest tick of a file system's clock, and a second by which a server's clock may be behind ours.
constexpr std::chrono::seconds kSettlingTime{3};

/// Wraps around for a time that is centuries away.
template <class Time>
int64_t nanoseconds(const Time& time) {
    return static_cast<int64_t>(static_cast<uint64_t>(time.tv_sec) * 1'000'000'000 + time.tv_nsec);
}

uint64_t short_digest(std::string_view bytes, uint64_t seed = 0) {
    return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::string link_target(const std::string& path) {
    std::array<char, PATH_MAX> target;
    return {target.data(),
            static_cast<size_t>(std::max<ssize_t>(readlink(path.c_str(), target.data(), target.size()), 0))};
}

FileStatus status_from(const FileIdentity& identity, mode_t mode) {
    return {identity, S_ISREG(mode), (mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0};
}

}  // namespace

FileIdentity FileIdentity::from(const struct stat& info) {
    return {kernel_id(),
            info.st_dev,
            info.st_ino,
            static_cast<uint64_t>(info.st_size),
            nanoseconds(info.st_mtim),
            nanoseconds(info.st_ctim)};
}

FileIdentity FileIdentity::of(int fd) {
    struct stat info {};
    if (fstat(fd, &info) != 0) throw_errno("can't examine a file");
    return FileIdentity::from(info);
}

bool FileIdentity::same_as(const FileIdentity& other) const {
    return (kernel != other.kernel || device == other.device) && inode == other.inode && size == other.size &&
           modified_ns == other.modified_ns && changed_ns == other.changed_ns;
}

bool FileIdentity::is_settled() const {
    return std::chrono::nanoseconds(changed_ns) < std::chrono::system_clock::now().time_since_epoch() - kSettlingTime;
}

std::optional<FileStatus> FileStatus::at(const std::string& path) {
    struct statx info {};
    if (statx(AT_FDCWD, path.c_str(), AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, &info) == 0) {
        return status_from({kernel_id(), makedev(info.stx_dev_major, info.stx_dev_minor), info.stx_ino, info.stx_size,
                            nanoseconds(info.stx_mtime), nanoseconds(info.stx_ctime)},
                           info.stx_mode);
    }
    // Some containers refuse statx.
    struct stat plain {};
    if (errno == ENOENT || stat(path.c_str(), &plain) != 0) return std::nullopt;
    return status_from(FileIdentity::from(plain), plain.st_mode);
}

void set_modified_time(int fd, int64_t nanoseconds) {
    const timespec time{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
    futimens(fd, std::array{time, time}.data());
}

uint64_t kernel_id() {
    static const uint64_t id = short_digest(read_file("/proc/sys/kernel/random/boot_id").value_or(host_name()));
    return id;
}

uint64_t file_view_id() {
    return short_digest(link_target("/proc/self/ns/mnt") + link_target("/proc/self/root"), kernel_id());
}

std::string path_behind(int fd) {
    return link_target("/proc/self/fd/" + std::to_string(fd));
}

std::string host_name() {
    std::array<char, HOST_NAME_MAX + 1> name{};
    gethostname(name.data(), name.size() - 1);
    return name.data();
}

}  // namespace kq::os
