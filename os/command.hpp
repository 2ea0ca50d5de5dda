#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kq::os {

/// All that is needed to start a command as bash would have. No shell ever parses these strings again.
struct Command {
    std::string program;  ///< the path given to execve; may be relative to `directory`
    std::vector<std::string> argv;
    std::vector<std::string> environment;  ///< NAME=value
    std::string directory;
    uint32_t umask = 022;
    bool trusted = false;  ///< the script marks it `# kq: trust`

    std::optional<std::string> variable(std::string_view name) const;
    void set_variable(std::string_view name, std::string_view value);

    /// Another command with this one's environment, directory and umask. argv[0] is looked up on its PATH,
    /// and `program` is empty if it isn't found.
    Command sibling(std::vector<std::string> words) const;

    bool operator==(const Command&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(program, argv, environment, directory, umask, trusted);
    }
};

/// `words` as this process would run them.
Command local_command(std::vector<std::string> words);

/// The words on one line, quoted for people to read.
std::string display(const std::vector<std::string>& words);

/// How a process ended.
struct Status {
    int code = 0;
    int signal = 0;  ///< not 0 if it was killed

    static Status from_wait(int wait_status);
    bool ok() const { return code == 0 && signal == 0; }
    int as_shell() const { return signal != 0 ? 128 + signal : code; }
    bool operator==(const Status&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(code, signal);
    }
};

}  // namespace kq::os
