#include "synth/plain_locale.hpp"

#include <langinfo.h>
#include <regex.h>

#include <algorithm>
#include <clocale>
#include <cstdlib>

#include "split/lines.hpp"
#include "synth/experimenter.hpp"

namespace kq::synth {
namespace {

/// The locale that a command gets for its characters and its order, as this process's C library has it.
class Locale {
public:
    explicit Locale(const os::Command& command) : name_(name_for(command, "LC_CTYPE")) {
        const char* const path = std::getenv("LOCPATH");
        const bool is_found_alike = command.variable("LOCPATH").value_or("") == (path == nullptr ? "" : path);
        if (is_found_alike && name_ != "C" && name_ != "POSIX" && name_ == name_for(command, "LC_COLLATE")) {
            handle_ = newlocale(LC_CTYPE_MASK | LC_COLLATE_MASK, name_.c_str(), nullptr);
        }
    }
    Locale(const Locale&) = delete;
    Locale& operator=(const Locale&) = delete;
    ~Locale() {
        if (handle_ != nullptr) freelocale(handle_);
    }

    /// With no rules, strcoll() is strcmp(). glibc gives their number in place of a pointer.
    bool orders_by_bytes() const {
        return handle_ != nullptr &&
               static_cast<uint32_t>(reinterpret_cast<uintptr_t>(nl_langinfo_l(_NL_COLLATE_NRULES, handle_))) == 0;
    }

    /// Other languages may have cases of their own (Turkish i), or letters of two characters (Czech ch).
    bool has_plain_ascii() const {
        return handle_ != nullptr && (name_.starts_with("C.") || name_.starts_with("en_")) &&
               std::string_view(nl_langinfo_l(CODESET, handle_)) == "UTF-8";
    }

    /// Whether a range such as "a-z" holds the same ASCII characters as in "C", in either case.
    bool keeps(const std::string& range) const {
        std::string flipped = range;
        for (char& c : flipped) c = static_cast<char>(c >= 'A' ? c ^ ' ' : c);
        locale_t before = uselocale(handle_);
        const bool kept = matches_by_bytes(range) && (flipped == range || matches_by_bytes(flipped));
        uselocale(before);
        return kept;
    }

private:
    static std::string name_for(const os::Command& command, const char* category) {
        for (const char* variable : {"LC_ALL", category, "LANG"}) {
            if (const auto name = command.variable(variable); name && !name->empty()) return *name;
        }
        return "C";
    }

    static bool matches_by_bytes(const std::string& range) {
        std::string inside;
        std::string outside;
        for (int c = 1; c < 0x80; ++c) (c >= range[0] && c <= range[2] ? inside : outside) += static_cast<char>(c);
        return misses("[" + range + "]", outside) && misses("[^" + range + "]", inside);
    }

    static bool misses(const std::string& pattern, const std::string& text) {
        regex_t regex;
        if (regcomp(&regex, pattern.c_str(), REG_NOSUB) != 0) return false;
        const bool missed = regexec(&regex, text.c_str(), 0, nullptr, 0) == REG_NOMATCH;
        regfree(&regex);
        return missed;
    }

    std::string name_;
    locale_t handle_ = nullptr;
};

combine::PlainLocale proposal_for(const os::Command& command, const reading::Reading& reading) {
    if (reading.locale_use == reading::LocaleUse::Any) return {};
    const Locale locale(command);
    if (reading.locale_use == reading::LocaleUse::Order) return {.order = locale.orders_by_bytes()};
    if (!locale.has_plain_ascii()) return {};
    const auto is_kept = [&](const std::string& range) { return locale.keeps(range); };
    const bool order = locale.orders_by_bytes() || (reading.locale_use == reading::LocaleUse::Patterns &&
                                                    std::ranges::all_of(reading.ranges, is_kept));
    return {.order = order, .characters = true};
}

/// Rich lines, and each byte alone, in a word, and on either side of a line that the command prints something for.
std::string every_character(Experimenter& experimenter, const combine::PlainLocale& plain) {
    Lines lines = split::bare_lines_of(whole_of(experimenter.seed()));
    const Lines& proposed = experimenter.reading().lines;
    const std::string wanted = proposed.empty() ? "word" : proposed[0].substr(0, 200);
    for (int byte = 1; byte < 0x100 && experimenter.generator().input_kind() == InputKind::Text; ++byte) {
        const std::string c(byte == '\n' ? 0 : 1, static_cast<char>(byte));
        lines.insert(lines.end(), {c, "a" + c + "Z", c + wanted + c});
    }
    std::erase_if(lines, [&](const std::string& line) { return !plain.given(line); });
    return split::join_lines(lines);
}

}  // namespace

combine::PlainLocale probe_plain_locale(Experimenter& experimenter) {
    Prober& prober = experimenter.prober();
    const combine::PlainLocale plain = proposal_for(prober.command(), experimenter.reading());
    if (!plain || experimenter.is_slow() || !prober.children().empty()) return {};
    const std::string input = every_character(experimenter, plain);
    const ProbeRun& usual = prober.run(input);
    if (usual.failed || usual.output.empty()) return {};
    return prober.run_other(plain.applied_to(prober.command()), input, {}).same_as(usual) ? plain
                                                                                          : combine::PlainLocale{};
}

}  // namespace kq::synth
