#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "os/command.hpp"

namespace kq::reading {

struct OptionSyntax {
    std::string_view valued;  ///< the short options that take a value
    /// Long options, separated by spaces: "file=f" takes a value and is reported as "f"; "quiet:n" takes none.
    std::string_view long_names;
    bool stops_at_operand = false;
    std::string_view attached;  ///< short options whose value is optional, and so in the same word
};

struct Option {
    std::string name;  ///< a letter, or the whole "--name" of a long option that the syntax doesn't list
    std::string value;

    bool operator==(const Option&) const = default;
};

struct Arguments {
    std::vector<Option> options;
    std::vector<std::string> operands;

    /// Whether one of `names`, which are separated by spaces, was given.
    bool has(std::string_view names) const;
    /// The value of the last one given.
    std::optional<std::string> value(std::string_view names) const;
    /// Throws Veto for an option that isn't among `names`.
    void allow_only(std::string_view names) const;

    bool operator==(const Arguments&) const = default;
};

/// Splits argv[1...] as getopt_long would.
Arguments split_arguments(const std::vector<std::string>& argv, const OptionSyntax& syntax);

/// The first `most` bytes of a regular file that the command names, or nothing. Never opens a FIFO or a device.
std::optional<std::string> file_start(const os::Command& command, const std::string& path, size_t most);

/// The whole text of a program file. Throws Veto if it can't be read or is too long.
std::string program_file(const os::Command& command, const std::string& path);

}  // namespace kq::reading
