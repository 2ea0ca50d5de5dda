#pragma once

#include <string>

#include "os/command.hpp"

/// What a command's text suggests about running it whole, ahead of bash.
namespace kq::reading {

/// Whether its name or text already shows that it won't be split.
bool is_surely_serial(const os::Command& command);

/// Whether it may only pass its input on, so that the stage behind it decides how well a pipeline splits.
bool may_only_pass_on(const os::Command& command);

/// Whether the size of its operands says nothing about its work.
bool only_handles_names(const os::Command& command);

/// Whether its name, its arguments or a program that they name has a word for the time.
bool may_tell_time(const os::Command& command);

/// Python lists the folder of its program whenever it imports a module. This gives that folder, unless the program's
/// text may also list or examine folders itself. Empty for any other command.
std::string module_folder_of(const os::Command& command);

}  // namespace kq::reading
