#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "os/command.hpp"
#include "os/known_digests.hpp"
#include "os/mutex.hpp"

namespace kq::synth {

/// Results of probing, in memory and in a folder that jobs share. Any thread may call. Trouble with the folder only
/// costs the probes again.
///
/// Programs and installed files count by their content, so an entry serves every node that has the same software. The
/// folder also holds each host's os::KnownDigests, so that a later run needn't read those files again.
class Cache {
public:
    struct Entry {
        std::string value;
        std::vector<std::string> files;  ///< absolute; the entry is void once one of them changes
        bool expires = false;            ///< after a day: a probe that ran out of time may have met a busy machine
    };

    /// An empty name, or a folder that others could write to, keeps results in memory only.
    explicit Cache(std::string folder);

    const std::string& folder() const { return folder_; }

    /// A digest of all that decides what a command does: its program, arguments, the files that they name, and the
    /// environment, without the variables that only describe a session or a job. The working folder isn't part of it.
    std::string identity(const os::Command& command);

    std::optional<Entry> find(const std::string& key, const os::Command& command);
    void store(const std::string& key, const os::Command& command, const Entry& entry);

private:
    /// Why a file matters to a command.
    enum class Role : uint8_t {
        Program,
        UsersFile,  ///< named in an argument, or in the working folder
        Installed,  ///< any other that it reads
    };

    /// Changes when the file does. The content of a small text file is added to `text`.
    std::string state_of(const std::string& path, Role role, std::string* text = nullptr);
    std::string state_of(const os::Command& command, const std::string& path);
    std::optional<os::KnownDigests::Digest> digest_of(const std::string& path, const os::FileIdentity& identity);
    void save_digests();

    std::optional<std::string> load(const std::string& key);
    void save(const std::string& key, const std::string& bytes);

    std::string folder_;
    std::once_flag digests_loaded_;
    os::KnownDigests digests_;
    os::Mutex mutex_;
    std::map<std::string, std::string> records_ KQ_GUARDED_BY(mutex_);
};

}  // namespace kq::synth
