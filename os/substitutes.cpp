#include "os/substitutes.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>

#include "os/held_call.hpp"

namespace kq::os {
namespace {

template <class Info>
int hand_over(pid_t caller, uint64_t address, const Info& info) {
    return poke(caller, address, &info, sizeof info) == sizeof info ? 0 : EFAULT;
}

}  // namespace

std::string normal_path(const std::string& path) {
    std::string normal;
    for (size_t start = 0; start < path.size();) {
        const size_t end = std::min(path.find('/', start), path.size());
        const std::string_view part = std::string_view(path).substr(start, end - start);
        if (!part.empty() && part != ".") (normal += '/') += part;
        start = end + 1;
    }
    return normal;
}

Substitutes::Substitutes(const std::vector<Substitute>& all) {
    std::map<std::string, std::string> real_folders;
    for (const Substitute& one : all) {
        const std::string path = normal_path(one.path);
        const size_t slash = path.rfind('/');
        const auto [folder, is_new] = real_folders.try_emplace(path.substr(0, slash));
        // Some programs open a file's folder first, and the kernel then gives that folder's real name.
        std::error_code missing;
        if (is_new) folder->second = normal_path(std::filesystem::canonical(folder->first + '/', missing));
        by_path_.emplace(path, one.fd);
        if (!folder->second.empty()) by_path_.emplace(folder->second + path.substr(slash), one.fd);
        folders_.insert({folder->first, folder->second});
    }
}

bool Substitutes::covers(const std::string& path) const {
    return find(path) >= 0 || folders_.contains(normal_path(path));
}

int Substitutes::find(const std::string& path) const {
    // "file/" and "file/." ask for a folder.
    if (by_path_.empty() || path.ends_with('/') || path.ends_with("/.")) return -1;
    const auto found = by_path_.find(normal_path(path));
    return found == by_path_.end() ? -1 : found->second;
}

int Substitutes::stat_for(pid_t caller, int file, uint64_t address) {
    struct stat info {};
    return fstat(file, &info) == 0 ? hand_over(caller, address, info) : errno;
}

int Substitutes::statx_for(pid_t caller, int file, unsigned mask, uint64_t address) {
    struct statx info {};
    return statx(file, "", AT_EMPTY_PATH, mask, &info) == 0 ? hand_over(caller, address, info) : errno;
}

}  // namespace kq::os
