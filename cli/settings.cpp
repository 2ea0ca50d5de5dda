#include "cli/settings.hpp"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstdlib>

#include "os/error.hpp"
#include "os/fd.hpp"

namespace kq::cli {
namespace {

constexpr std::array<std::string_view, 12> names{"jobs",     "min-input", "piece-size", "memory",
                                                 "scratch",  "optimize",  "log-level",  "progress",
                                                 "no-cache", "shfmt",     "keep-input", "peer-timeout"};
constexpr off_t largest_file = 1 << 20;

std::string variable(const std::string& name) {
    const char* value = std::getenv(name.c_str());
    return value != nullptr ? value : "";
}

std::string variable_for(std::string_view name) {
    std::string result = "KQ_";
    for (const char letter : name) result += letter == '-' ? '_' : static_cast<char>(letter - 'a' + 'A');
    return result;
}

std::string_view trim(std::string_view text) {
    constexpr std::string_view blanks = " \t\r";
    text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
    return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::string truth(std::string value, const std::string& origin) {
    for (char& letter : value) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    if (value == "true" || value == "yes" || value == "on" || value == "1") return "true";
    if (value == "false" || value == "no" || value == "off" || value == "0") return "false";
    throw os::Error(origin + ": expected true or false");
}

Setting make_setting(std::string_view name, std::string_view value, const std::string& origin) {
    if (std::ranges::find(names, name) == names.end()) {
        std::string known;
        for (const std::string_view each : names) (known += known.empty() ? "" : ", ") += each;
        throw os::Error(
            fmt::format("{}: unknown setting '{}'; the settings are {}", origin, name.substr(0, 40), known));
    }
    if (value.empty()) throw os::Error(fmt::format("{}: {} has no value", origin, name));
    const bool is_switch = name == "progress" || name == "no-cache";
    return {std::string(name), is_switch ? truth(std::string(value), origin) : std::string(value), origin};
}

/// Without its quotes, and without a comment after it.
std::string_view plain_value(std::string_view text, const std::string& origin) {
    if (!text.starts_with('"') && !text.starts_with('\'')) {
        return text.starts_with('#') ? "" : trim(text.substr(0, std::min(text.find(" #"), text.find("\t#"))));
    }
    const size_t end = text.find(text.front(), 1);
    if (end == std::string_view::npos) throw os::Error(origin + ": the quote is never closed");
    const std::string_view rest = trim(text.substr(end + 1));
    if (!rest.empty() && !rest.starts_with('#')) throw os::Error(origin + ": there is more after the closing quote");
    return text.substr(1, end - 1);
}

/// A file that isn't `required` may be absent, or in a folder that is closed to this user.
std::vector<Setting> read_settings(const std::string& path, bool required) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0) {
        if (required) os::throw_errno("KQ_CONFIG: can't read " + path);
        return {};
    }
    if (path == "/dev/null") return {};
    if (!S_ISREG(status.st_mode) || status.st_size > largest_file) {
        throw os::Error(path + ": settings must be in a regular file of at most 1 MiB");
    }
    const std::optional<std::string> text = os::read_file(path);
    if (!text) os::throw_errno("can't read " + path);
    return parse_settings(*text, path);
}

/// The program is PREFIX/bin/NAME.
std::string prefix() {
    std::array<char, PATH_MAX> buffer{};
    std::string path = readlink("/proc/self/exe", buffer.data(), buffer.size() - 1) > 0 ? buffer.data() : "";
    for (int level = 0; level < 2; ++level) path = path.substr(0, path.rfind('/'));
    return path;
}

std::string user_folder() {
    const std::string folder = variable("XDG_CONFIG_HOME");
    return folder.starts_with('/') ? folder : variable("HOME") + "/.config";
}

}  // namespace

std::vector<Setting> parse_settings(std::string_view text, const std::string& path) {
    if (text.find('\0') != std::string_view::npos) {
        throw os::Error(path + ": holds NUL bytes; if it is in UTF-16, save it as UTF-8");
    }
    if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
    std::vector<Setting> settings;
    for (int number = 1; !text.empty(); ++number) {
        const size_t end = std::min(text.find('\n'), text.size());
        const std::string_view line = trim(text.substr(0, end));
        text.remove_prefix(std::min(end + 1, text.size()));
        if (line.empty() || line.starts_with('#')) continue;

        const std::string origin = fmt::format("{}:{}", path, number);
        const size_t equals = line.find('=');
        if (equals == std::string_view::npos) throw os::Error(origin + ": expected 'name = value'");
        const std::string_view value = plain_value(trim(line.substr(equals + 1)), origin);
        settings.push_back(make_setting(trim(line.substr(0, equals)), value, origin));
    }
    return settings;
}

std::vector<Setting> site_settings() {
    std::vector<Setting> settings;
    const auto apply = [&](const std::vector<Setting>& stronger) {
        for (const Setting& setting : stronger) {
            std::erase_if(settings, [&](const Setting& weaker) { return weaker.name == setting.name; });
            settings.push_back(setting);
        }
    };
    apply(read_settings(prefix() + "/etc/kq-mpi.conf", false));
    apply(read_settings("/etc/kq-mpi.conf", false));
    apply(read_settings(user_folder() + "/kq-mpi/config", false));
    if (const std::string path = variable("KQ_CONFIG"); !path.empty()) apply(read_settings(path, true));
    for (const std::string_view name : names) {
        const std::string origin = variable_for(name);
        if (const std::string value = variable(origin); !value.empty()) apply({make_setting(name, value, origin)});
    }
    return settings;
}

}  // namespace kq::cli
