#include "reading/whole.hpp"

#include <algorithm>
#include <filesystem>

#include "os/fd.hpp"
#include "os/substitutes.hpp"
#include "reading/files.hpp"
#include "reading/known_commands.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr uint64_t kLongestPythonProgram = 1 << 20;

std::string start_of_file(const std::string& path, uint64_t size) {
    const os::Fd file = os::open_regular(path);
    return file ? os::read_extent({file.get(), 0, std::min(size, os::file_size(file.get()))}) : "";
}

bool may_look_at_folders(std::string_view text) {
    for (size_t at = 0; at < text.size(); ++at) {
        const size_t end = std::find_if_not(text.begin() + at, text.end(), is_word) - text.begin();
        if (end > at && lets_python_see_folders(text.substr(at, end - at))) return true;
        at = end;
    }
    return text.size() >= kLongestPythonProgram;
}

}  // namespace

bool is_surely_serial(const os::Command& command) {
    if (is_compressor(base_name(command.program))) return read_file_use(command, {}).facts.may_encode;
    return !read_command(command, {}).veto.empty();
}

bool may_only_pass_on(const os::Command& command) {
    return may_only_copy(command.program);
}

bool only_handles_names(const os::Command& command) {
    return only_takes_names(base_name(command.program));
}

std::string module_folder_of(const os::Command& command) {
    std::string script = os::resolve(command.directory, command.program);
    if (base_name(command.program).starts_with("python")) {
        const std::vector<std::string>& argv = command.argv;
        size_t i = 1;
        while (i < argv.size() && among(argv[i], "-u -B -E -O -s -S")) ++i;
        if (i + 1 < argv.size() && among(argv[i], "-c -uc")) {
            return may_look_at_folders(argv[i + 1]) ? "" : os::normal_path(command.directory);
        }
        if (i == argv.size() || argv[i].starts_with('-')) return "";
        script = os::resolve(command.directory, argv[i]);
    } else if (const std::string head = start_of_file(script, 128);
               !head.starts_with("#!") || !contains(head.substr(0, head.find('\n')), "python")) {
        return "";
    }
    std::error_code missing;
    const std::filesystem::path real = std::filesystem::canonical(script, missing);
    return missing || may_look_at_folders(start_of_file(script, kLongestPythonProgram)) ? ""
                                                                                        : real.parent_path().string();
}

}  // namespace kq::reading
