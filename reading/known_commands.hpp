#pragma once

#include <optional>
#include <string>
#include <vector>

#include "reading/readers.hpp"

/// All that is known of a command by its name. A name proposes or forbids. It never gives a law.
namespace kq::reading {

using ProgramReader = void (*)(const Invocation&, Findings&);
/// The reader for an interpreter's programs, or for the command that `env` or `xargs` starts. Null for any other name.
ProgramReader program_reader_for(const std::string& name);
std::optional<Prefix> prefix_named(const std::string& name);

/// Reads the arguments of any other program. May throw Veto.
void read_tool(const std::string& name, const os::Command& command, Findings& findings);

bool is_compressor(const std::string& name);

/// Whether the tool starts afresh with each file, however far it looks within one.
bool treats_files_apart(const std::string& name);

/// Whether the tool works on the names or the attributes of its operands, or changes them.
bool never_reads_text(const std::string& name);
/// Of those, the ones that don't open their operands at all.
bool only_takes_names(const std::string& name);

/// Whether a Python program with this word in it may list or examine a folder.
bool lets_python_see_folders(std::string_view word);
/// Whether a program or an option with this word may look at the clock.
bool names_the_time(std::string_view word);
bool is_program_suffix(std::string_view suffix);

/// Whether it is worth probing if the program writes what it prints to its operands too.
bool may_copy_to_files(const std::string& name);
/// Whether the command's output shows how xargs has grouped its arguments.
bool shows_its_batches(const std::vector<std::string>& argv);
/// Whether it is worth probing if the program only copies, so that it needn't be run.
bool may_only_copy(const std::string& program);
/// Whether it is worth probing if the program merges its own outputs, given -m.
bool may_merge(const std::string& program);

}  // namespace kq::reading
