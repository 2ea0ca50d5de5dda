// Follows every path through a cycle of a sed script, for each line number that the addresses can tell apart.
//
// A space is *old* while it may hold text from an earlier cycle. `x;G` prints an old pattern space, but leaves only its
// own line in the hold space, so it remembers one line. `/a/h;G` has a path that leaves the hold space old, so it may
// remember a line for ever, and is vetoed.

#include "reading/sed/cycles.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "reading/text.hpp"

namespace kq::reading::sed {
namespace {

using AddressKind = Address::Kind;
using Script = std::vector<Instruction>;

constexpr size_t most_paths = 200'000;
constexpr uint64_t longest_cycle = 64;

class Cycles {
public:
    Cycles(const Script& script, Findings& findings) : script_(script), findings_(findings) {}

    void read() {
        if (has(script_, "nN")) return read_records();
        const uint64_t lines = findings_.memory.head_lines + findings_.memory.period;
        for (uint64_t line = 1; line <= lines; ++line) follow(line);
        finish();
    }

private:
    /// A point on a path. The hold space is old until this cycle replaces it.
    struct Path {
        size_t at = 0;
        uint64_t line = 0;
        bool old_hold = true;
        bool old_pattern = false;
        bool old_choice = false;  ///< it has tested an old pattern space, so all that it writes from here on is old
        bool ran_regex = false;
        bool by_content = false;  ///< the text of a line has steered it
        bool on_last_line = false;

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
        // What `$` does to a piece's last cycle must happen alike at the end of the next piece's context.
        const uint64_t cycles = findings_.memory.acts_at_ends ? 2 : 1;
        findings_.memory.before_lines = cycles * (lengths_.empty() ? 1 : *lengths_.begin());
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
        const AddressKind address = instruction.first.kind;
        if (address == AddressKind::Regex) match(instruction.first.regex, path);
        const bool steers = address == AddressKind::Regex && contains("{bdcnNqQ", instruction.name);
        path.by_content = path.by_content || steers || contains("tT", instruction.name);
        const std::optional<bool> selected =
            address == AddressKind::Last && path.on_last_line ? true : selects(instruction, path.line);
        for (const bool matches : {false, true}) {
            if (selected == !matches) continue;
            if (matches && address == AddressKind::Last) path.on_last_line = true;
            if (matches != instruction.negated) {
                apply(instruction, path);
            } else {
                go(path, instruction.name == '{' ? instruction.target : path.at + 1);
            }
        }
    }

    void match(const std::string& regex, Path& path) {
        if (regex.empty() && !path.ran_regex) throw Veto("reuses a regex that an earlier line may have chosen");
        path.ran_regex = true;
        path.old_choice = path.old_choice || path.old_pattern;
        uses_old_hold_ = uses_old_hold_ || path.old_pattern;
    }

    void apply(const Instruction& instruction, Path path) {
        const char name = instruction.name;
        if (name == 's') match(instruction.text, path);
        if (contains("pPlnNq", name)) uses_old_hold_ = uses_old_hold_ || path.old_pattern;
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
                if (path.on_last_line) return;
                path.old_pattern = path.old_pattern && name == 'N';
                if (++path.line - first_line_ >= longest_cycle) throw Veto("gathers any number of lines in one cycle");
                break;
            case 'q':
            case 'Q': return quit(path);
            case 'c':
            case 'd': return end_cycle(path, /*may_print=*/false);
            case 'b': return go(path, instruction.target);
            case 't':
            case 'T': go(path, instruction.target); break;
            default: break;
        }
        if (contains("hHx", name) && path.old_choice) path.old_hold = true;
        go(path, path.at + 1);
    }

    void quit(const Path& path) {
        if (path.on_last_line) return;
        if (path.by_content) throw Veto("quits at a line that it chooses by content");
        // The first line that quits must be among the head, as with `sed q` or `sed '3,$q'`.
        findings_.need_head(path.line);
    }

    bool past_head(const Path& path) const { return path.line > findings_.memory.head_lines; }

    void go(Path path, size_t to) {
        path.at = to;
        pending_.push_back(path);
    }

    void end_cycle(const Path& path, bool may_print) {
        uses_old_hold_ = uses_old_hold_ || (may_print && path.old_pattern);
        if (path.on_last_line) return;
        lengths_.insert(path.line - first_line_ + 1);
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
};

}  // namespace

void read_cycles(const std::vector<Instruction>& script, Findings& findings) {
    Cycles(script, findings).read();
}

}  // namespace kq::reading::sed
