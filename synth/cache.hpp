#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "os/command.hpp"

namespace kq::synth {

/// 128 bits, in hexadecimal.
std::string digest(std::string_view bytes);

/// A digest of all that decides what a command does: its program, arguments, the files that they name, and the
/// environment, without the variables that only describe a session or a job. The working folder isn't part of it.
std::string identity(const os::Command& command);

/// Results of probing, in memory and in a folder that jobs share. Any thread may call. Trouble with the folder only
/// costs the probes again.
class Cache {
public:
    struct Entry {
        std::string value;
        std::vector<std::string> files;  ///< absolute; the entry is void once one of them changes
        bool expires = false;            ///< after a day: a probe that ran out of time may have met a busy machine
    };

    /// An empty name, or a folder that others could write to, keeps results in memory only.
    explicit Cache(std::string folder);

    std::optional<Entry> find(const std::string& key, const os::Command& command);
    void store(const std::string& key, const os::Command& command, const Entry& entry);

private:
    std::optional<std::string> load(const std::string& key);

    std::string folder_;
    std::mutex mutex_;
    std::map<std::string, std::string> records_;
};

}  // namespace kq::synth
