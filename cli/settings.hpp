#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace kq::cli {

/// A default for the long option `name`. The value of no-cache and progress is "true" or "false"; the other values are
/// for the option's own parser to check.
struct Setting {
    std::string name;
    std::string value;
    std::string origin;  ///< for messages: "/etc/kq-mpi.conf:3" or "KQ_MIN_INPUT"

    bool operator==(const Setting&) const = default;
};

/// One setting for each name that is set, from the last of these to set it: PREFIX/etc/kq-mpi.conf, /etc/kq-mpi.conf,
/// $XDG_CONFIG_HOME/kq-mpi/config, the file $KQ_CONFIG, and variables such as KQ_MIN_INPUT. Throws os::Error.
std::vector<Setting> site_settings();

/// The `name = value` lines of a file, in order. Throws os::Error.
std::vector<Setting> parse_settings(std::string_view text, const std::string& path);

}  // namespace kq::cli
