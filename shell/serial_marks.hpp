#pragma once

#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "shell/request.hpp"

namespace kq::shell {

/// Lines of a source that a `# kq: serial` comment covers.
struct SerialLines {
    int first = 0;
    int last = 0;
    /// Bash numbers the lines of a command substitution on from the statement's last, so in a subshell they may be
    /// this many too high.
    int overshoot = 0;
};

/// Finds out which commands the user has marked. Sources are read when first needed. Any thread may call.
class SerialMarks {
public:
    explicit SerialMarks(std::string shfmt) : shfmt_(std::move(shfmt)) {}

    /// Whether the command, or a call that led to it, stands in a marked statement.
    bool cover(const Place& place);

private:
    std::vector<SerialLines> of_frame(const Frame& frame, const std::vector<std::string>& directories);
    std::vector<SerialLines> of_file(const std::string& path);
    std::vector<SerialLines> of_text(const std::string& text, const std::string& name);

    std::string shfmt_;
    std::mutex mutex_;
    std::map<std::string, std::vector<SerialLines>> by_version_;  ///< of a file: its inode, size and time
    std::map<std::string, std::vector<SerialLines>> by_text_;
};

}  // namespace kq::shell
