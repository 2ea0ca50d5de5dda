#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "os/command.hpp"

namespace kq::shell {

/// A line of the script that is being executed: the command's own, or a caller's.
struct Frame {
    std::string source;  ///< a file's name, or the text of -c
    bool is_text = false;
    int line = 0;
};

struct Place {
    std::string source;
    int line = 0;
    std::vector<Frame> frames;
    std::vector<std::string> directories;  ///< where bash has been, one of which a relative name was meant from
    bool in_subshell = false;
};

struct Request {
    os::Command command;
    Place place;
};

/// Reads a hook's records. Nothing if they are damaged.
std::optional<Request> parse_request(std::string_view records);

}  // namespace kq::shell
