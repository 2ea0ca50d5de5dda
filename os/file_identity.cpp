#include "os/file_identity.hpp"

#include <dirent.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <array>
#include <climits>
#include <map>
#include <mutex>

#include "os/error.hpp"

namespace kq::os {
namespace {

int64_t nanoseconds(const timespec& time) {
    return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

uint64_t digest(std::string_view bytes, uint64_t seed = 0) {
    return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::string link_target(const std::string& path) {
    std::array<char, PATH_MAX> target;
    return {target.data(),
            static_cast<size_t>(std::max<ssize_t>(readlink(path.c_str(), target.data(), target.size()), 0))};
}

uint64_t digest_of_folder(const std::string& path) {
    DIR* folder = opendir(path.c_str());
    if (folder == nullptr) return 0;
    uint64_t sum = 1;
    while (const dirent* entry = readdir(folder)) sum += digest(entry->d_name);
    closedir(folder);
    return sum;
}

uint64_t digest_of_file(int fd, uint64_t size) {
    constexpr uint64_t kBlock = 256 << 10;
    uint64_t running = 1;
    for (uint64_t at = 0; at < size; at += kBlock) {
        running = digest(read_extent({fd, at, std::min(kBlock, size - at)}), running);
    }
    return running;
}

}  // namespace

FileIdentity FileIdentity::of(int fd) {
    struct stat info {};
    if (fstat(fd, &info) != 0) throw_errno("can't examine a file");
    return {kernel_id(),
            info.st_dev,
            info.st_ino,
            static_cast<uint64_t>(info.st_size),
            nanoseconds(info.st_mtim),
            nanoseconds(info.st_ctim)};
}

bool FileIdentity::same_as(const FileIdentity& other) const {
    return (kernel != other.kernel || device == other.device) && inode == other.inode && size == other.size &&
           modified_ns == other.modified_ns && changed_ns == other.changed_ns;
}

void set_modified_time(int fd, int64_t nanoseconds) {
    const timespec time{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
    futimens(fd, std::array{time, time}.data());
}

uint64_t kernel_id() {
    static const uint64_t id = digest(read_file("/proc/sys/kernel/random/boot_id").value_or(host_name()));
    return id;
}

uint64_t file_view_id() {
    return digest(link_target("/proc/self/ns/mnt") + link_target("/proc/self/root"), kernel_id());
}

std::string path_behind(int fd) {
    return link_target("/proc/self/fd/" + std::to_string(fd));
}

uint64_t content_digest(const std::string& path) {
    static std::mutex mutex;
    static std::map<std::string, std::pair<FileIdentity, uint64_t>> known;
    const Fd file = open_regular(path);
    if (!file) return digest_of_folder(path);
    const FileIdentity identity = FileIdentity::of(file.get());
    {
        const std::lock_guard lock(mutex);
        const auto found = known.find(path);
        if (found != known.end() && found->second.first.same_as(identity)) return found->second.second;
    }
    const uint64_t value = digest_of_file(file.get(), identity.size);
    const std::lock_guard lock(mutex);
    known[path] = {identity, value};
    return value;
}

std::string host_name() {
    std::array<char, HOST_NAME_MAX + 1> name{};
    gethostname(name.data(), name.size() - 1);
    return name.data();
}

}  // namespace kq::os
