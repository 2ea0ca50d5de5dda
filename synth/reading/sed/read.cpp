#include <algorithm>
#include <set>
#include <utility>

#include "synth/reading/arguments.hpp"
#include "synth/reading/ascii.hpp"
#include "synth/reading/readers.hpp"
#include "synth/reading/sed/script.hpp"
#include "synth/reading/text.hpp"

namespace kq::synth::reading {
namespace {

using sed::Address;
using sed::Instruction;
using AddressKind = Address::Kind;
using Script = std::vector<Instruction>;

constexpr size_t most_paths = 200'000;
constexpr uint64_t longest_cycle = 64;

bool has(const Script& script, std::string_view names) {
    return std::ranges::any_of(script, [&](const Instruction& one) { return contains(names, one.name); });
}

bool reuses_regex(const Script& script) {
    return std::ranges::any_of(script, [](const Instruction& one) {
        return (one.name == 's' && one.text.empty()) ||
               (one.first.kind == AddressKind::Regex && one.first.regex.empty());
    });
}

void propose(const Script& script, Dialect dialect, Findings& findings) {
    for (const Instruction& instruction : script) {
        for (const Address* address : {&instruction.first, &instruction.last}) {
            if (!address->regex.empty()) findings.add_pattern(address->regex, dialect);
        }
        if (instruction.name == 'y') findings.add_literal(unescape(instruction.text));
        if (instruction.name != 's' || instruction.text.empty()) continue;
        findings.add_pattern(instruction.text, dialect);
        if (instruction.text.size() == 1 && !is_word(instruction.text[0]) && !contains("^$.", instruction.text[0])) {
            findings.add_delimiter(instruction.text[0]);
        }
    }
}

void read_addresses(const Instruction& instruction, bool always_reached, Findings& findings) {
    const Address& first = instruction.first;
    const Address& last = instruction.last;
    if (last.kind == AddressKind::None) {
        if (first.kind == AddressKind::Line) findings.need_head(first.number);
        if (first.kind == AddressKind::Last) findings.memory.acts_at_ends = true;
        if (first.kind != AddressKind::Step) return;
        findings.need_period(first.step);
        if (first.number > first.step) findings.need_head(first.number - first.step);
    } else if (first.kind == AddressKind::Line && last.kind == AddressKind::Last) {
        findings.need_head(std::max<uint64_t>(first.number, 1) - 1);
        if (instruction.name == 'c') findings.memory.acts_at_ends = true;
    } else if (first.kind == AddressKind::Line && last.kind == AddressKind::Line) {
        findings.need_head(std::max(first.number, last.number));
    } else if (first.kind == AddressKind::Line && always_reached &&
               (last.kind == AddressKind::Plus || last.kind == AddressKind::Multiple)) {
        findings.need_head(first.number + last.number);
    } else {
        findings.forbid("keeps a range open between lines");
    }
}

void read_instructions(const Script& script, Findings& findings) {
    bool always_reached = true;
    for (const Instruction& instruction : script) {
        read_addresses(instruction, always_reached, findings);
        const char name = instruction.name;
        if (contains("rRwWe", name) || instruction.flags.find_first_of("we") != std::string::npos) {
            findings.forbid("reads or writes other files, or runs commands");
        }
        if (name == 'F') findings.forbid("prints the name of its input");
        if (name == 'D') findings.forbid("carries part of a line into the next cycle");
        if (contains("qQ", name) && instruction.text != "0") findings.forbid("exits with a status of its own");
        const bool only_at_end = instruction.first.kind == AddressKind::Last && !instruction.negated;
        if (name == '=') (only_at_end ? findings.memory.totals : findings.memory.numbers_lines) = true;
        if (name == '=' && only_at_end) findings.memory.joins.push_back(Join::Sum);
        if (contains("{btTdcnN", name)) always_reached = false;
    }
}

/// Follows every path through a cycle, for each line number that the addresses can tell apart.
class Cycles {
public:
    Cycles(const Script& script, Findings& findings) : script_(script), findings_(findings) {}

    void read() {
        const uint64_t head = findings_.memory.head_lines;
        if (has(script_, "nN")) return read_records();
        for (uint64_t line = 1; line <= head + findings_.memory.period; ++line) follow(line);
        finish();
    }

private:
    /// A point on a path. The hold space is old until this cycle replaces it.
    struct Path {
        size_t at = 0;
        uint64_t line = 0;
        bool old_hold = true;
        bool old_pattern = false;
        bool ran_regex = false;

        auto operator<=>(const Path&) const = default;  // NOLINT(modernize-use-nullptr): a fault of clang-tidy 14
    };

    /// With `n` or `N`, a period is proved only if every cycle takes the same number of lines.
    void read_records() {
        follow(1);
        const uint64_t length = lengths_.empty() ? 1 : *lengths_.begin();
        findings_.need_period(length);
        const uint64_t lines = findings_.memory.head_lines + findings_.memory.period + length;
        for (uint64_t line = 1 + length; line <= lines; line += length) follow(line);
        if (lengths_.size() > 1) throw Veto("joins or skips lines depending on what it has read");
        finish();
    }

    void finish() {
        if (!uses_old_hold_ || !changes_hold_late_) return;
        // Each cycle must leave only its own lines in the hold space.
        if (keeps_old_hold_) throw Veto("carries its hold space from line to line");
        findings_.memory.before_lines = lengths_.empty() ? 1 : *lengths_.begin();
    }

    void follow(uint64_t first_line) {
        first_line_ = first_line;
        std::set<Path> seen;
        pending_ = {{.line = first_line}};
        while (!pending_.empty()) {
            const Path path = pending_.back();
            pending_.pop_back();
            if (++paths_ > most_paths) throw Veto("has a sed script with too many paths to follow");
            if (seen.insert(path).second) step(path);
        }
    }

    /// Whether the addresses select the line, if its number alone decides that.
    static std::optional<bool> selects(const Instruction& instruction, uint64_t line) {
        const Address& first = instruction.first;
        const Address& last = instruction.last;
        if (first.kind == AddressKind::None) return true;
        if (first.kind == AddressKind::Step) return line >= first.number && (line - first.number) % first.step == 0;
        if (first.kind != AddressKind::Line) return std::nullopt;
        if (last.kind == AddressKind::None) return line == first.number;
        if (last.kind == AddressKind::Last || line <= first.number) return line >= first.number;
        if (last.kind == AddressKind::Line) return line <= last.number;
        return line > first.number + last.number ? std::optional(false) : std::nullopt;
    }

    void step(Path path) {
        if (path.at == script_.size()) return end_cycle(path, /*may_print=*/true);
        const Instruction& instruction = script_[path.at];
        if (instruction.first.kind == AddressKind::Regex) match(instruction.first.regex, path);
        const std::optional<bool> selected = selects(instruction, path.line);
        // `$!N` differs from `N` only on the last line, after which no cycle starts.
        const bool joins =
            instruction.first.kind == AddressKind::Last && instruction.negated && contains("nN", instruction.name);
        if (selected != !instruction.negated && !joins) {
            go(path, instruction.name == '{' ? instruction.target : path.at + 1);
        }
        if (selected != instruction.negated) apply(instruction, path);
    }

    void match(const std::string& regex, Path& path) {
        if (regex.empty() && !path.ran_regex) throw Veto("reuses a regex that an earlier line may have chosen");
        path.ran_regex = true;
        uses_old_hold_ = uses_old_hold_ || path.old_pattern;
    }

    void apply(const Instruction& instruction, Path path) {
        const char name = instruction.name;
        if (name == 's') match(instruction.text, path);
        if (contains("pPlnqy", name)) uses_old_hold_ = uses_old_hold_ || path.old_pattern;
        if (contains("hHx", name) && past_head(path)) changes_hold_late_ = true;
        switch (name) {
            case 'h': path.old_hold = path.old_pattern; break;
            case 'H': path.old_hold = path.old_hold || path.old_pattern; break;
            case 'g': path.old_pattern = path.old_hold; break;
            case 'G': path.old_pattern = path.old_pattern || path.old_hold; break;
            case 'x': std::swap(path.old_hold, path.old_pattern); break;
            case 'z': path.old_pattern = false; break;
            case 'n':
            case 'N':
                path.old_pattern = path.old_pattern && name == 'N';
                if (++path.line - first_line_ >= longest_cycle) throw Veto("gathers any number of lines in one cycle");
                break;
            case 'q':
            case 'Q': return quit(instruction, path);
            case 'c':
            case 'd': return end_cycle(path, /*may_print=*/false);
            case 'b': return go(path, instruction.target);
            case 't':
            case 'T': go(path, instruction.target); break;
            default: break;
        }
        // After a test of the old hold space, even the choice of path is old.
        if (contains("hx", name) && uses_old_hold_ && has(script_, "btT{dc")) path.old_hold = true;
        go(path, path.at + 1);
    }

    void quit(const Instruction& instruction, const Path& path) {
        if (instruction.first.kind == AddressKind::Last && !instruction.negated) return;
        if (!by_number_alone()) throw Veto("quits at a line that it chooses by content");
        // The first line that quits must be among the head, as with `sed q` or `sed '3,$q'`.
        if (!std::exchange(quit_seen_, true)) findings_.need_head(path.line);
    }

    /// Whether no instruction that steers towards or past a `q` looks at the line's text.
    bool by_number_alone() const {
        const auto last_quit = std::find_if(script_.rbegin(), script_.rend(),
                                            [](const Instruction& one) { return contains("qQ", one.name); });
        return std::none_of(last_quit, script_.rend(), [](const Instruction& one) {
            return contains("tT", one.name) || (one.first.kind == AddressKind::Regex && contains("{bdcqQ", one.name));
        });
    }

    bool past_head(const Path& path) const { return path.line > findings_.memory.head_lines; }

    void go(Path path, size_t to) {
        path.at = to;
        pending_.push_back(path);
    }

    void end_cycle(const Path& path, bool may_print) {
        lengths_.insert(path.line - first_line_ + 1);
        uses_old_hold_ = uses_old_hold_ || (may_print && path.old_pattern);
        keeps_old_hold_ = keeps_old_hold_ || (path.old_hold && past_head(path));
    }

    const Script& script_;
    Findings& findings_;
    std::vector<Path> pending_;
    std::set<uint64_t> lengths_;
    uint64_t first_line_ = 0;
    size_t paths_ = 0;
    bool uses_old_hold_ = false;
    bool keeps_old_hold_ = false;
    bool changes_hold_late_ = false;
    bool quit_seen_ = false;
};

}  // namespace

void read_sed(const Invocation& invocation, Findings& findings) {
    findings.add_language("sed");
    Arguments arguments = split_arguments(
        invocation.command.argv, {"efl",
                                  "expression=e file=f line-length=l quiet:n silent:n regexp-extended:E separate:s "
                                  "null-data:z zero-terminated:z unbuffered:u in-place:i posix:_ sandbox:_",
                                  false, "i"});
    std::string text;
    for (const Option& option : arguments.options) {
        if (option.name == "e") text += option.value + "\n";
        if (option.name == "f") text += program_file(invocation.command, option.value) + "\n";
    }
    if (!arguments.has("e f") && !arguments.operands.empty()) {
        text = arguments.operands[0];
        arguments.operands.erase(arguments.operands.begin());
    }
    const Script script = sed::parse(text);
    propose(script, arguments.has("E r") ? Dialect::Extended : Dialect::Basic, findings);
    if (arguments.has("z")) throw Veto("reads records that end in NUL, not lines");
    if (arguments.has("i")) throw Veto("edits files in place");
    arguments.allow_only("e f l n E r s u _");
    read_instructions(script, findings);
    read_locale_use(text, findings);
    if (findings.veto.empty() && (has(script, "nNqQgGx") || reuses_regex(script))) Cycles(script, findings).read();
    if (arguments.has("s") && arguments.operands.size() > 1 && !is_stateless(findings.memory)) {
        findings.forbid("counts the lines of each file apart");
    }
}

}  // namespace kq::synth::reading
