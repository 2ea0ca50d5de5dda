#include "os/known_digests.hpp"

#include <dirent.h>
#include <fmt/core.h>
#include <xxhash.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "os/error.hpp"

namespace kq::os {
namespace {

constexpr size_t kMostKnownFiles = 2048;

KnownDigests::Digest digest_of_name(const std::string& path, const FileIdentity& identity) {
    // The device is left out, since a network file system gets another number with each mount.
    const std::string name =
        fmt::format("{} {} {} {} {}", identity.inode, identity.size, identity.modified_ns, identity.changed_ns, path);
    const XXH128_hash_t hash = XXH3_128bits(name.data(), name.size());
    return {hash.high64, hash.low64};
}

std::optional<KnownDigests::Digest> digest_of_content(int fd) {
    const std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> state(XXH3_createState(), XXH3_freeState);
    XXH3_128bits_reset(state.get());
    std::array<char, 64 << 10> block;
    try {
        for (uint64_t at = 0, count = block.size(); count == block.size(); at += count) {
            count = read_at(fd, block, at);
            XXH3_128bits_update(state.get(), block.data(), count);
        }
    } catch (const Error&) {
        return std::nullopt;
    }
    const XXH128_hash_t hash = XXH3_128bits_digest(state.get());
    return KnownDigests::Digest{hash.high64, hash.low64};
}

uint64_t digest_of_folder(const std::string& path) {
    DIR* folder = opendir(path.c_str());
    if (folder == nullptr) return 0;
    uint64_t sum = 1;
    while (const dirent* entry = readdir(folder)) sum += XXH3_64bits(entry->d_name, std::strlen(entry->d_name));
    closedir(folder);
    return sum;
}

}  // namespace

std::optional<KnownDigests::Digest> KnownDigests::of(const std::string& path, const FileIdentity& identity) {
    const Digest name = digest_of_name(path, identity);
    {
        const Lock lock(mutex_);
        const auto known = std::ranges::find(entries_, name, &Entry::file);
        if (known != entries_.end()) return known->content;
    }
    const bool was_settled = identity.is_settled();
    const Fd file = open_regular(path);
    const std::optional<Digest> content = file ? digest_of_content(file.get()) : std::nullopt;
    if (content && was_settled && digest_of_name(path, FileIdentity::of(file.get())) == name) {
        const Lock lock(mutex_);
        if (entries_.size() >= kMostKnownFiles) entries_.erase(entries_.begin());
        entries_.push_back({name, *content});
        has_news_ = true;
    }
    return content;
}

std::optional<std::string> KnownDigests::take_news() {
    const Lock lock(mutex_);
    if (!std::exchange(has_news_, false)) return std::nullopt;
    return std::string(reinterpret_cast<const char*>(entries_.data()), entries_.size() * sizeof(Entry));
}

void KnownDigests::load(std::string_view bytes) {
    const Lock lock(mutex_);
    entries_.resize(std::min(bytes.size() / sizeof(Entry), kMostKnownFiles));
    if (!entries_.empty()) std::memcpy(entries_.data(), bytes.data(), entries_.size() * sizeof(Entry));
}

uint64_t content_digest(const std::string& path) {
    static KnownDigests known;
    const std::optional<FileStatus> status = FileStatus::at(path);
    if (!status) return 0;
    if (!status->is_regular) return digest_of_folder(path);
    return known.of(path, status->identity).value_or(KnownDigests::Digest{})[0];
}

}  // namespace kq::os
