#include "reading/arguments.hpp"

#include <algorithm>

#include "os/fd.hpp"
#include "reading/findings.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr size_t longest_program = 256 << 10;

class ArgumentSplitter {
public:
    ArgumentSplitter(const std::vector<std::string>& argv, const OptionSyntax& syntax) : argv_(argv), syntax_(syntax) {}

    Arguments split_all() {
        bool only_operands = false;
        while (next_ < argv_.size()) {
            const std::string& word = argv_[next_++];
            if (only_operands || word.size() < 2 || word[0] != '-') {
                result_.operands.push_back(word);
                only_operands = only_operands || syntax_.stops_at_operand;
            } else if (word == "--") {
                only_operands = true;
            } else if (word[1] == '-') {
                long_option(Cursor(word));
            } else {
                short_options(Cursor(word));
            }
        }
        return result_;
    }

private:
    std::string next_word() { return next_ < argv_.size() ? argv_[next_++] : ""; }

    void long_option(Cursor word) {
        word.take(2);
        const std::string name(word.take_until("="));
        const bool has_value = word.eat("=");
        Option option{"--" + name, std::string(word.rest())};
        std::string found;
        for (const std::string& entry : split_at(syntax_.long_names, ' ')) {
            const bool exact = entry.size() == name.size() + 2;
            if (entry.starts_with(name) && (found.empty() || exact)) found = entry;
        }
        if (!found.empty()) {
            option.name = found.substr(found.size() - 1);
            if (!has_value && contains(found, '=')) option.value = next_word();
        }
        result_.options.push_back(option);
    }

    void short_options(Cursor word) {
        word.next();
        while (!word.done()) {
            const char letter = word.next();
            Option option{{letter}, ""};
            const bool valued = contains(syntax_.valued, letter);
            if (valued || contains(syntax_.attached, letter)) option.value = word.take(std::string::npos);
            if (valued && option.value.empty()) option.value = next_word();
            result_.options.push_back(option);
        }
    }

    const std::vector<std::string>& argv_;
    const OptionSyntax& syntax_;
    size_t next_ = 1;
    Arguments result_;
};

}  // namespace

bool Arguments::has(std::string_view names) const {
    return value(names).has_value();
}

std::optional<std::string> Arguments::value(std::string_view names) const {
    std::optional<std::string> last;
    for (const Option& option : options) {
        if (among(option.name, names)) last = option.value;
    }
    return last;
}

void Arguments::allow_only(std::string_view names) const {
    for (const Option& option : options) {
        if (among(option.name, names)) continue;
        throw Veto("has the option " + std::string(option.name.size() == 1 ? "-" : "") + option.name +
                   ", whose effect on its program is not followed");
    }
}

Arguments split_arguments(const std::vector<std::string>& argv, const OptionSyntax& syntax) {
    return ArgumentSplitter(argv, syntax).split_all();
}

std::optional<std::string> file_start(const os::Command& command, const std::string& path, size_t most) {
    // These would name our own descriptors, not the command's.
    if (path == "-" || path.starts_with("/dev/fd/") || path.starts_with("/dev/std") || path.starts_with("/proc/")) {
        return std::nullopt;
    }
    const os::Fd file = os::open_regular(os::resolve(command.directory, path));
    if (!file) return std::nullopt;
    return os::read_extent({file.get(), 0, std::min<uint64_t>(most, os::file_size(file.get()))});
}

std::string program_file(const os::Command& command, const std::string& path) {
    std::optional<std::string> text = file_start(command, path, longest_program + 1);
    if (!text) throw Veto("takes its program from " + path + ", which can't be read");
    if (text->size() > longest_program) throw Veto("has a program that is too long to be read");
    return std::move(*text);
}

}  // namespace kq::reading
