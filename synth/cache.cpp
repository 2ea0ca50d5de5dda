#include "synth/cache.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <filesystem>

#include "os/error.hpp"
#include "os/fd.hpp"
#include "synth/packing.hpp"

namespace kq::synth {
namespace {

constexpr off_t kHashedBytes = 64 << 10;
constexpr int64_t kExpirySeconds = 24 * 3600;
constexpr int64_t kUnusedSeconds = 90 * kExpirySeconds;
constexpr size_t kDigestSize = 32;
constexpr uint64_t kLargestRecord = 1 << 20;

/// Variables that differ from job to job, as prefixes. One counts again if the command's text names it.
constexpr auto kIncidental = std::to_array<std::string_view>(
    {"_=",    "PWD=", "OLDPWD=", "SHLVL=", "TMPDIR=", "HOSTNAME=", "DISPLAY=",      "WINDOWID=",
     "STY=",  "TMUX", "SSH_",    "XDG_",   "DBUS_",   "SLURM",     "SRUN_",         "OMPI_",
     "PMIX_", "PMI_", "PBS_",    "LSB_",   "KQ_",     "GPG_TTY=",  "INVOCATION_ID="});

/// A file that a result depends on.
struct Stamp {
    std::string path;  // relative if it is in the working folder
    std::string state;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(path, state);
    }
};

struct Record {
    std::vector<Stamp> stamps;
    std::string value;
    int64_t expiry = 0;  // in seconds of the epoch; 0: never

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stamps, value, expiry);
    }
};

/// `by_content` is for files that a script may write anew on each run, and within one tick of the clock.
std::string state_of(const std::string& path, bool by_content, std::string* text = nullptr) {
    struct stat info {};
    if (stat(path.c_str(), &info) != 0) return "absent";
    if (!S_ISREG(info.st_mode)) return "special";
    if (const auto content = by_content && info.st_size <= kHashedBytes ? os::read_file(path) : std::nullopt) {
        if (text != nullptr && content->find('\0') == std::string::npos) *text += *content;
        return digest(*content);
    }
    return fmt::format("{} {} {}.{} {}.{}", info.st_ino, info.st_size, info.st_mtim.tv_sec, info.st_mtim.tv_nsec,
                       info.st_ctim.tv_sec, info.st_ctim.tv_nsec);
}

std::string state_of(const os::Command& command, const std::string& path) {
    const bool is_named = path == command.program || std::ranges::find(command.argv, path) != command.argv.end();
    return state_of(os::resolve(command.directory, path), is_named || !path.starts_with('/'));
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

std::string digest(std::string_view bytes) {
    const XXH128_hash_t hash = XXH3_128bits(bytes.data(), bytes.size());
    return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

std::string identity(const os::Command& command) {
    std::string text;
    std::vector<std::string> parts{command.program, command.trusted ? "trusted" : "",
                                   state_of(os::resolve(command.directory, command.program), true, &text)};
    for (const std::string& word : command.argv) {
        text += word;
        const bool is_name = &word == command.argv.data();
        const std::string state = is_name ? "" : state_of(os::resolve(command.directory, word), true, &text);
        parts.insert(parts.end(), {word, state});
    }
    std::vector<std::string> environment = command.environment;
    std::erase_if(environment, [&](const std::string& entry) {
        const std::string name = entry.substr(0, entry.find('='));
        return std::ranges::any_of(kIncidental, [&](std::string_view prefix) { return entry.starts_with(prefix); }) &&
               (name == "_" || text.find(name) == std::string::npos);
    });
    std::ranges::sort(environment);
    return digest(pack(parts) + pack(environment));
}

Cache::Cache(std::string folder) : folder_(std::move(folder)) {
    if (!folder_.empty() && !make_private_folder(folder_)) folder_.clear();
}

std::optional<std::string> Cache::load(const std::string& key) {
    const os::Fd file = folder_.empty() ? os::Fd() : os::open_regular(folder_ + "/" + key);
    struct stat info {};
    if (!file || fstat(file.get(), &info) != 0 || !is_private(info)) return std::nullopt;
    const std::string bytes = os::read_extent({file.get(), 0, std::min<uint64_t>(info.st_size, kLargestRecord)});
    if (bytes.size() < kDigestSize) return std::nullopt;
    std::string record = bytes.substr(kDigestSize);
    return bytes.starts_with(digest(key + record)) ? std::optional(std::move(record)) : std::nullopt;
}

std::optional<Cache::Entry> Cache::find(const std::string& key, const os::Command& command) {
    std::unique_lock lock(mutex_);
    const auto held = records_.find(key);
    std::optional<std::string> bytes = held != records_.end() ? std::optional(held->second) : std::nullopt;
    lock.unlock();
    try {
        if (!bytes) bytes = load(key);
    } catch (const os::Error&) {
        return std::nullopt;
    }
    auto record = bytes ? unpack<Record>(*bytes) : std::nullopt;
    if (!record || (record->expiry != 0 && record->expiry < std::time(nullptr))) return std::nullopt;
    Entry entry{std::move(record->value)};
    for (const Stamp& stamp : record->stamps) {
        if (state_of(command, stamp.path) != stamp.state) return std::nullopt;
        entry.files.push_back(os::resolve(command.directory, stamp.path));
    }
    return entry;
}

void Cache::store(const std::string& key, const os::Command& command, const Entry& entry) {
    Record record{{}, entry.value, entry.expires ? std::time(nullptr) + kExpirySeconds : 0};
    const std::string here = command.directory + "/";
    for (std::string path : entry.files) {
        const bool is_named = std::ranges::find(command.argv, path) != command.argv.end();
        if (path == command.directory) path = ".";
        if (path.starts_with(here) && !is_named) path.erase(0, here.size());
        record.stamps.push_back({path, state_of(command, path)});
    }
    const std::string bytes = pack(record);
    {
        const std::lock_guard lock(mutex_);
        records_[key] = bytes;
    }
    if (folder_.empty()) return;
    // A reader sees the old entry or the new one, never a part.
    std::string draft = folder_ + "/draft-XXXXXX";
    const os::Fd file(mkostemp(draft.data(), O_CLOEXEC));
    if (!file) return;
    const std::string content = digest(key + bytes) + bytes;
    const bool written = write(file.get(), content.data(), content.size()) == std::ssize(content);
    if (!written || rename(draft.c_str(), (folder_ + "/" + key).c_str()) != 0) unlink(draft.c_str());
    sweep(folder_);
}

}  // namespace kq::synth
