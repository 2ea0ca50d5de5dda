#pragma once

#include <map>
#include <string>
#include <vector>

#include "os/mutex.hpp"
#include "shell/request.hpp"

namespace kq::shell {

/// What a `# kq: ...` comment asks for. Where several cover a command, the last in this list wins.
enum class Mark : uint8_t { None, Trust, Serial };

/// Lines of a source that such a comment covers.
struct MarkedLines {
    Mark mark = Mark::None;
    int first = 0;
    int last = 0;
    /// Bash numbers the lines of a command substitution on from the statement's last, so in a subshell they may be
    /// this many too high.
    int overshoot = 0;
};

/// Finds out which commands the user has marked. Sources are read when first needed. Any thread may call.
class Marks {
public:
    explicit Marks(std::string shfmt) : shfmt_(std::move(shfmt)) {}

    /// The mark of the statement in which the command, or a call that led to it, stands.
    Mark covering(const Place& place);

private:
    std::vector<MarkedLines> of_frame(const Frame& frame, const std::vector<std::string>& directories)
        KQ_REQUIRES(mutex_);
    std::vector<MarkedLines> of_file(const std::string& path) KQ_REQUIRES(mutex_);
    std::vector<MarkedLines> of_text(const std::string& text, const std::string& name) KQ_REQUIRES(mutex_);

    std::string shfmt_;
    os::Mutex mutex_;
    std::map<std::string, std::vector<MarkedLines>> by_version_
        KQ_GUARDED_BY(mutex_);  ///< of a file: its inode, size and time
    std::map<std::string, std::vector<MarkedLines>> by_text_ KQ_GUARDED_BY(mutex_);
};

}  // namespace kq::shell
