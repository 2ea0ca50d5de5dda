#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "os/command.hpp"

/// The words of a command that name files.
namespace kq::synth {

/// A guess at which words of a command name its input: argv[first, last).
struct Operands {
    size_t first = 0;
    size_t last = 0;
    size_t name_at = 0;  ///< not 0: there is one word, and the name starts here in it, as in --input=FILE

    size_t count() const { return last - first; }
    bool operator==(const Operands&) const = default;
};

/// The guesses worth probing, those with more bytes first: runs of files up to the last one, and single files. The
/// last guess has none. Throws Refusal if a word names a FIFO or a device.
std::vector<Operands> guess_operands(const os::Command& command);

std::vector<std::string> names_of(const os::Command& command, const Operands& operands);

/// The command with other words for its operands.
os::Command with_operands(os::Command command, const Operands& operands, const std::vector<std::string>& words);

/// The first records of a file that the command names, about `size` bytes. It ends with a newline, or is empty.
std::string head_of(const os::Command& command, const std::string& name, uint64_t size);

/// Whether the name of a file may start at this place in a word: at 0, behind flags such as "-vf", or behind a "=".
bool may_start_name(const std::string& word, size_t at);

/// The files of over a megabyte that the command names, as absolute paths with their sizes.
std::vector<std::pair<std::string, uint64_t>> large_files_named(const os::Command& command);

}  // namespace kq::synth
