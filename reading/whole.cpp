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

constexpr uint64_t kLongestProgram = 1 << 20;

std::string start_of_file(const std::string& path, uint64_t size) {
    const os::Fd file = os::open_regular(path);
    return file ? os::read_extent({file.get(), 0, std::min(size, os::file_size(file.get()))}) : "";
}

/// Of a text that may have been cut short, anything is assumed.
bool has_word(std::string_view text, bool (*is_wanted)(std::string_view)) {
    for (size_t at = 0; at < text.size(); ++at) {
        const size_t end = std::find_if_not(text.begin() + at, text.end(), is_word) - text.begin();
        if (end > at && is_wanted(text.substr(at, end - at))) return true;
        at = end;
    }
    return text.size() >= kLongestProgram;
}

bool may_look_at_folders(std::string_view text) {
    return has_word(text, lets_python_see_folders);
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

bool may_tell_time(const os::Command& command) {
    const auto mentions_time = [](std::string_view text) {
        return has_word(text, names_the_time) || contains(text, "$^T");
    };
    const auto file_mentions_time = [&](const std::string& name) {
        return mentions_time(start_of_file(os::resolve(command.directory, name), kLongestProgram));
    };
    if (start_of_file(os::resolve(command.directory, command.program), 2) == "#!" &&
        file_mentions_time(command.program))
        return true;
    for (size_t i = 0; i < command.argv.size(); ++i) {
        const std::string& word = command.argv[i];
        const bool is_program =
            (i > 0 && command.argv[i - 1] == "-f") || is_program_suffix(word.substr(word.rfind('.') + 1));
        const bool is_path = i > 0 && contains(word, '/') && !contains(word, ' ') && !contains(word, '(');
        if ((!is_path && mentions_time(i == 0 ? base_name(word) : word)) || (is_program && file_mentions_time(word)))
            return true;
    }
    return false;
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
    return missing || may_look_at_folders(start_of_file(script, kLongestProgram)) ? "" : real.parent_path().string();
}

}  // namespace kq::reading
