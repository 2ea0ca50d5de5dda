#pragma once

#include <optional>
#include <string>
#include <vector>

#include "combine/file_law.hpp"
#include "reading/reading.hpp"

/// What a command's text suggests about the files that it names. As with any reading, only probes grant a law.
namespace kq::reading {

/// What a program may do with several files.
struct FileFacts {
    std::optional<combine::ListSyntax> list;  ///< it is xargs, and the other facts are those of its command
    bool may_decode = false;                  ///< it may print just the text that its files hold
    bool may_encode = false;                  ///< it may just compress them
    bool is_packer = false;                   ///< it has the name of a compressor, or of a wrapper around one
    bool starts_afresh = false;               ///< with each file, as its text or its name says
    bool may_cut_lines = false;               ///< it may treat each line of a file by itself
    bool may_join_lines = false;              ///< a file's last line may act on the next file, if it has no newline
    bool ignores_names = false;               ///< neither a file's name nor its first bytes say how it is read
    std::string binds;                        ///< not empty: why one run of it ties its files together
};

struct FileReading {
    Reading reading;  ///< its veto forbids running the files apart
    FileFacts facts;
};

/// As read_command(), but for the question whether the command's files can be run apart.
FileReading read_file_use(const os::Command& command, const std::vector<std::vector<std::string>>& children);

/// Files that a command is told to write its output to.
struct NamedOutputs {
    std::vector<std::string> names;
    os::Command printing;  ///< the command without them
    std::string option;    ///< that names one, or empty if they are operands
    bool appends = false;
    bool also_prints = false;
};

/// Nothing unless its name and arguments suggest such files.
std::optional<NamedOutputs> read_named_outputs(const os::Command& command);

}  // namespace kq::reading
