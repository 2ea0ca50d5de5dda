// An entry is one file, named by a digest of the question and of all that decides what the command does. It also lists
// the files that the probes saw the command read, each with its state at that time. An entry is used only while all of
// those are unchanged, so an upgraded library or an edited pattern file leads to new probes.

#include "synth/cache.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <ctime>
#include <filesystem>

#include "os/digest.hpp"
#include "os/error.hpp"
#include "os/fd.hpp"
#include "os/packing.hpp"
#include "synth/incidental.hpp"

namespace kq::synth {
namespace {

constexpr uint64_t kSmallFileBytes = 64 << 10;
constexpr uint64_t kLargestHashedBytes = 512 << 20;
constexpr int64_t kExpirySeconds = 24 * 3600;
constexpr int64_t kUnusedSeconds = 90 * kExpirySeconds;
constexpr size_t kDigestSize = 32;
constexpr uint64_t kLargestRecord = 1 << 20;

/// A file that a result depends on.
struct FileState {
    std::string path;  // relative if it is in the working folder
    std::string state;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(path, state);
    }
};

struct Record {
    std::vector<FileState> file_states;
    std::string value;
    int64_t expiry = 0;  // in seconds of the epoch; 0: never

    template <class Archive>
    void serialize(Archive& archive) {
        archive(file_states, value, expiry);
    }
};

std::string key_of_known_digests() {
    return os::digest("digests on " + os::host_name());
}

bool is_private(const struct stat& info) {
    return info.st_uid == geteuid() && (info.st_mode & (S_IWGRP | S_IWOTH)) == 0;
}

bool make_private_folder(const std::string& folder) {
    struct stat info {};
    for (size_t end = 0; end != std::string::npos && stat(folder.c_str(), &info) != 0;) {
        end = folder.find('/', end + 1);
        mkdir(folder.substr(0, end).c_str(), 0700);
    }
    return stat(folder.c_str(), &info) == 0 && S_ISDIR(info.st_mode) && is_private(info);
}

/// Removes the entries that have long been unused. It looks at most once a day, and only when one is added.
void sweep(const std::string& folder) {
    const auto is_older = [now = std::time(nullptr)](const std::string& path, int64_t seconds) {
        struct stat info {};
        return lstat(path.c_str(), &info) != 0 || std::max(info.st_atime, info.st_mtime) + seconds < now;
    };
    const std::string mark = folder + "/swept";
    if (!is_older(mark, kExpirySeconds)) return;
    const os::Fd file(open(mark.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
    if (!file || futimens(file.get(), nullptr) != 0) return;
    std::error_code error;
    for (std::filesystem::directory_iterator at(folder, error), end; !error && at != end; at.increment(error)) {
        const std::string name = at->path().filename();
        const bool is_key =
            name.size() == kDigestSize && name.find_first_not_of("0123456789abcdef") == std::string::npos;
        if ((is_key || name.starts_with("draft-")) && is_older(at->path(), kUnusedSeconds)) unlink(at->path().c_str());
    }
}

}  // namespace

Cache::Cache(std::string folder) : folder_(std::move(folder)) {
    if (!folder_.empty() && !make_private_folder(folder_)) folder_.clear();
}

std::string Cache::state_of(const std::string& path, Role role, std::string* text) {
    const std::optional<os::FileStatus> status = os::FileStatus::at(path);
    if (!status) return "absent";
    if (!status->is_regular) return "special";
    const os::FileIdentity& file = status->identity;
    // Two installations may have the same program, which finds its libraries beside the place that a link leads to.
    std::error_code unknown;
    const bool may_be_run = role != Role::UsersFile && status->is_executable;
    const std::string place = may_be_run ? std::filesystem::canonical(path, unknown).string() : "";
    const bool is_read_each_time = role != Role::Installed && file.size <= kSmallFileBytes;
    if (const auto content = is_read_each_time ? os::read_file(path) : std::nullopt) {
        if (text != nullptr && content->find('\0') == std::string::npos) *text += *content;
        return os::digest(*content) + place;
    }
    // A large file of the user's may be the input itself. On shared storage it has one inode for all nodes anyway.
    const bool by_content = role != Role::UsersFile && file.size <= kLargestHashedBytes;
    if (const auto content = by_content ? digest_of(path, file) : std::nullopt) {
        return fmt::format("{:016x}{:016x}{}", (*content)[0], (*content)[1], place);
    }
    return fmt::format("{} {} {} {}", file.inode, file.size, file.modified_ns, file.changed_ns);
}

std::string Cache::state_of(const os::Command& command, const std::string& path) {
    const std::string whole = os::resolve(command.directory, path);
    if (whole == os::resolve(command.directory, command.program)) return state_of(whole, Role::Program);
    const bool is_users = !path.starts_with('/') || std::ranges::find(command.argv, path) != command.argv.end();
    return state_of(whole, is_users ? Role::UsersFile : Role::Installed);
}

std::optional<os::KnownDigests::Digest> Cache::digest_of(const std::string& path, const os::FileIdentity& identity) {
    std::call_once(digests_loaded_, [this] { digests_.load(load(key_of_known_digests()).value_or("")); });
    return digests_.of(path, identity);
}

void Cache::save_digests() {
    if (const auto all = digests_.take_news()) save(key_of_known_digests(), *all);
}

std::string Cache::identity(const os::Command& command) {
    std::string text;
    const auto state = [&](const std::string& name, Role role) {
        return state_of(os::resolve(command.directory, name), role, &text);
    };
    std::vector<std::string> parts{command.program, command.trusted ? "trusted" : "",
                                   state(command.program, Role::Program)};
    for (const std::string& word : command.argv) {
        text += word;
        const bool is_name = &word == command.argv.data();
        parts.insert(parts.end(), {word, is_name ? "" : state(word, Role::UsersFile)});
    }
    std::vector<std::string> environment = command.environment;
    std::erase_if(environment, [&](const std::string& entry) {
        const std::string name = entry.substr(0, entry.find('='));
        return is_incidental(entry) && (name == "_" || text.find(name) == std::string::npos);
    });
    std::ranges::sort(environment);
    save_digests();
    return os::digest(os::pack(parts) + os::pack(environment));
}

std::optional<std::string> Cache::load(const std::string& key) {
    const os::Fd file = folder_.empty() ? os::Fd() : os::open_regular(folder_ + "/" + key);
    struct stat info {};
    if (!file || fstat(file.get(), &info) != 0 || !is_private(info)) return std::nullopt;
    std::string bytes;
    try {
        bytes = os::read_extent({file.get(), 0, std::min<uint64_t>(info.st_size, kLargestRecord)});
    } catch (const os::Error&) {
        return std::nullopt;
    }
    if (bytes.size() < kDigestSize) return std::nullopt;
    std::string record = bytes.substr(kDigestSize);
    return bytes.starts_with(os::digest(key + record)) ? std::optional(std::move(record)) : std::nullopt;
}

std::optional<Cache::Entry> Cache::find(const std::string& key, const os::Command& command) {
    std::optional<std::string> bytes;
    {
        const os::Lock lock(mutex_);
        if (const auto held = records_.find(key); held != records_.end()) bytes = held->second;
    }
    if (!bytes) bytes = load(key);
    auto record = bytes ? os::unpack<Record>(*bytes) : std::nullopt;
    if (!record || (record->expiry != 0 && record->expiry < std::time(nullptr))) return std::nullopt;
    Entry entry{std::move(record->value)};
    for (const FileState& file_state : record->file_states) {
        if (state_of(command, file_state.path) != file_state.state) return std::nullopt;
        entry.files.push_back(os::resolve(command.directory, file_state.path));
    }
    save_digests();
    return entry;
}

void Cache::store(const std::string& key, const os::Command& command, const Entry& entry) {
    Record record{{}, entry.value, entry.expires ? std::time(nullptr) + kExpirySeconds : 0};
    const std::string here = command.directory + "/";
    for (std::string path : entry.files) {
        const bool is_named = std::ranges::find(command.argv, path) != command.argv.end();
        if (path == command.directory) path = ".";
        if (path.starts_with(here) && !is_named) path.erase(0, here.size());
        record.file_states.push_back({path, state_of(command, path)});
    }
    const std::string bytes = os::pack(record);
    {
        const os::Lock lock(mutex_);
        records_[key] = bytes;
    }
    save(key, bytes);
    save_digests();
}

void Cache::save(const std::string& key, const std::string& bytes) {
    if (folder_.empty()) return;
    // A reader sees the old entry or the new one, never a part.
    std::string draft = folder_ + "/draft-XXXXXX";
    const os::Fd file(mkostemp(draft.data(), O_CLOEXEC));
    if (!file) return;
    const std::string content = os::digest(key + bytes) + bytes;
    const bool written = write(file.get(), content.data(), content.size()) == std::ssize(content);
    if (!written || rename(draft.c_str(), (folder_ + "/" + key).c_str()) != 0) unlink(draft.c_str());
    sweep(folder_);
}

}  // namespace kq::synth
