#include "os/command.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>

#include "os/fd.hpp"

namespace kq::os {
namespace {

bool defines(const std::string& entry, std::string_view name) {
    return entry.size() > name.size() && entry.starts_with(name) && entry[name.size()] == '=';
}

bool is_executable(const std::string& path) {
    struct stat info {};
    return stat(path.c_str(), &info) == 0 && S_ISREG(info.st_mode) && access(path.c_str(), X_OK) == 0;
}

std::string find_program(const Command& command) {
    const std::string& name = command.argv.front();
    if (name.find('/') != std::string::npos) return is_executable(resolve(command.directory, name)) ? name : "";
    const std::string folders = command.variable("PATH").value_or("/usr/local/bin:/usr/bin:/bin");
    for (size_t start = 0; start <= folders.size();) {
        const size_t end = std::min(folders.find(':', start), folders.size());
        std::string path = resolve(end == start ? "." : folders.substr(start, end - start), name);
        if (is_executable(resolve(command.directory, path))) return path;
        start = end + 1;
    }
    return "";
}

std::string quote(const std::string& word) {
    const auto plain = [](unsigned char c) {
        return isalnum(c) != 0 || std::string_view("_-+=.,:/@%").find(c) != std::string_view::npos;
    };
    if (!word.empty() && std::ranges::all_of(word, plain)) return word;
    std::string quoted = "'";
    for (const unsigned char c : word) {
        if (c == '\'') {
            quoted += "'\\''";
        } else if (c == '\n' || c == '\t') {
            quoted += c == '\n' ? "\\n" : "\\t";
        } else if (c < ' ' || c == 0x7f) {
            quoted += fmt::format("\\x{:02x}", c);
        } else {
            quoted += static_cast<char>(c);
        }
    }
    return quoted + "'";
}

}  // namespace

std::optional<std::string> Command::variable(std::string_view name) const {
    for (const std::string& entry : environment) {
        if (defines(entry, name)) return entry.substr(name.size() + 1);
    }
    return std::nullopt;
}

void Command::set_variable(std::string_view name, std::string_view value) {
    std::erase_if(environment, [&](const std::string& entry) { return defines(entry, name); });
    environment.push_back(fmt::format("{}={}", name, value));
}

Command Command::sibling(std::vector<std::string> words) const {
    Command other{"", std::move(words), environment, directory, umask};
    if (!other.argv.empty()) other.program = find_program(other);
    return other;
}

Command local_command(std::vector<std::string> words) {
    Command self;
    for (char** entry = environ; *entry != nullptr; ++entry) self.environment.emplace_back(*entry);
    std::array<char, PATH_MAX> directory{};
    self.directory = getcwd(directory.data(), directory.size()) != nullptr ? directory.data() : "/";
    // umask() can only be read by changing it, which other threads would see.
    const std::string status = read_file("/proc/self/status").value_or("");
    if (const size_t at = status.find("Umask:"); at != std::string::npos) {
        self.umask = strtoul(status.c_str() + at + 6, nullptr, 8);
    }
    return self.sibling(std::move(words));
}

std::string display(const std::vector<std::string>& words) {
    std::string line;
    for (const std::string& word : words) line += (line.empty() ? "" : " ") + quote(word);
    return line;
}

Status Status::from_wait(int wait_status) {
    return WIFSIGNALED(wait_status) ? Status{0, WTERMSIG(wait_status)} : Status{WEXITSTATUS(wait_status), 0};
}

}  // namespace kq::os
