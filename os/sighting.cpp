// A file is known by its inode, size and times. The time of its last change can't be set by a program, but it advances
// in ticks, so a file that has changed within the present tick may change again and keep it. Such a file is known by
// its content too.

#include "os/sighting.hpp"

#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <climits>
#include <filesystem>

#include "os/known_digests.hpp"
#include "os/shared_storage.hpp"

namespace kq::os {
namespace {

/// Several ticks of the kernel's coarse clock, from which a local file system takes its times.
constexpr std::chrono::milliseconds kLocalSettlingTime{40};
constexpr uint64_t kLargestComparedCopy = 64 << 20;

bool is_on_local_disk(const std::string& path) {
    struct statfs facts {};
    return statfs(path.c_str(), &facts) == 0 && is_local(static_cast<uint32_t>(facts.f_type));
}

bool may_change_unseen(const std::string& path, const FileIdentity& identity) {
    if (identity.is_settled()) return false;
    const auto age =
        std::chrono::system_clock::now().time_since_epoch() - std::chrono::nanoseconds(identity.changed_ns);
    const bool has_fine_times = identity.changed_ns % 1'000'000'000 != 0;
    return age < kLocalSettlingTime || !has_fine_times || !is_on_local_disk(path);
}

uint64_t digest_of_modules(const std::string& folder) {
    uint64_t sum = 1;
    std::error_code unreadable;
    for (const auto& entry : std::filesystem::directory_iterator(folder, unreadable)) {
        const std::string name = entry.path().filename();
        const bool is_package = name.find('.') == std::string::npos && entry.is_directory(unreadable);
        const bool is_module = name.ends_with(".py") || name.ends_with(".pyc") || name.ends_with(".so");
        if (is_package || is_module) sum += std::hash<std::string>()(name);
    }
    return sum;
}

}  // namespace

PathState PathState::of(const std::string& path) {
    PathState state;
    struct stat info {};
    bool found = lstat(path.c_str(), &info) == 0;
    if (found && !is_installed(path)) {
        FileStatus::at(path);  // makes a network file system ask its server, as the command's own open() would
        found = lstat(path.c_str(), &info) == 0;
    }
    if (found && S_ISLNK(info.st_mode)) {
        std::array<char, PATH_MAX> text;
        state.link.assign(text.data(), std::max<ssize_t>(readlink(path.c_str(), text.data(), text.size()), 0));
        found = stat(path.c_str(), &info) == 0;
    }
    state.error = found ? 0 : errno;
    if (!found) return state;
    state.mode = info.st_mode;
    state.identity = FileIdentity::from(info);
    return state;
}

bool PathState::same_as(const PathState& other) const {
    return error == other.error && mode == other.mode && link == other.link && identity.same_as(other.identity);
}

Sighting Sighting::take(std::string path, Use use, bool for_another_host) {
    Sighting sighting{std::move(path), use};
    const PathState& state = sighting.state = PathState::of(sighting.path);
    if (state.error != 0) return sighting;
    if (use == Use::Searched) sighting.digest = digest_of_modules(sighting.path);
    if (use != Use::Read) return sighting;
    const bool may_be_copy =
        for_another_host && (is_installed(sighting.path) ||
                             (state.identity.size <= kLargestComparedCopy && is_on_local_disk(sighting.path)));
    if (may_be_copy || may_change_unseen(sighting.path, state.identity))
        sighting.digest = content_digest(sighting.path);
    return sighting;
}

bool Sighting::holds(bool is_from_another_host) const {
    const PathState now = PathState::of(path);
    if (now.error != state.error || now.mode != state.mode || now.link != state.link) return false;
    if (now.error != 0 || use == Use::Passed) return true;
    if (use == Use::Searched) return digest == digest_of_modules(path);
    if (now.identity.same_as(state.identity)) return digest == 0 || digest == content_digest(path);
    const bool is_alike = (S_ISDIR(now.mode) || now.identity.size == state.identity.size) &&
                          (is_installed(path) || now.identity.modified_ns == state.identity.modified_ns);
    return is_from_another_host && is_alike && (use != Use::Read || (digest != 0 && digest == content_digest(path)));
}

bool is_installed(const std::string& path) {
    constexpr std::array kFolders{"/usr/", "/etc/", "/bin/", "/sbin/", "/lib/", "/lib64/"};
    return std::ranges::any_of(kFolders, [&](const char* folder) { return path.starts_with(folder); });
}

}  // namespace kq::os
