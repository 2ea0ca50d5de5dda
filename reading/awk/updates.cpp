// Finds the variables of an awk program that are only ever updated in one of the shapes of matches.hpp.

#include <algorithm>
#include <set>

#include "reading/awk/analysis.hpp"
#include "reading/awk/matches.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

/// A plain assignment at one line, or in BEGIN, which is line 0.
struct Start {
    uint64_t line = 0;
    Node value;
};

bool is_extreme(Role role) {
    return role == Role::Minimum || role == Role::Maximum;
}

class Extractor {
public:
    Extractor(Program& program, const Settings& settings, Findings& findings)
        : program_(program), settings_(settings), findings_(findings) {
        walk_line_code(program, [&](const Node& node) {
            prints_ += node.kind == Kind::Print ? 1 : 0;
            for (const Node& target : targets(node)) {
                changes_record_ = changes_record_ || target.kind == Kind::Field || target.is(Kind::Name, "NF");
            }
        });
    }

    Roles extract() {
        note_starts(program_.begin, 0);
        search(program_.main, /*in_loop=*/false);
        Roles roles;
        for (auto& [name, matches] : matches_) {
            if (!covers_all_uses(name, matches)) continue;
            roles[name] = is_extreme(matches[0].role) ? read_starts(name, matches) : Use{matches[0].role};
            for (Match& match : matches) {
                account(match);
                *match.statement = std::move(match.replacement);
            }
        }
        return roles;
    }

private:
    void search(Node& node, bool in_loop) {
        std::optional<Match> match = match_total(node);
        if (!match) match = match_extreme(node);
        const bool echoes_lines = prints_ == 1 && !changes_record_ && settings_.after_print == "\n";
        if (!match && !in_loop && echoes_lines) match = match_seen_set(node);
        if (!match && !in_loop && prints_ == 1 && !makes_newlines_) match = match_running_count(node, settings_);
        if (match) {
            match->statement = &node;
            matches_[match->name].push_back(std::move(*match));
        } else if (node.kind == Kind::Block) {
            for (Node& kid : node.kids) search(kid, in_loop);
        } else if (node.kind == Kind::If) {
            if (const uint64_t line = single_line(node.kids[0]).value_or(0)) note_starts(node.kids[1], line);
            search(node.kids[1], in_loop);
            search(node.kids[2], in_loop);
        } else if (node.kind == Kind::Loop || node.kind == Kind::ForIn) {
            search(node.kids.back(), true);
        }
    }

    /// `NR == 1 {min = max = $1}`, or the same in BEGIN.
    void note_starts(const Node& action, uint64_t line) {
        if (action.kind == Kind::Block) {
            for (const Node& statement : action.kids) note_starts(statement, line);
        }
        if (!action.is(Kind::Assign, "=") || action.kids[0].kind != Kind::Name) return;
        const Node* value = &action;
        while (value->is(Kind::Assign, "=")) value = &value->kids[1];
        (line == 0 ? presets_ : starts_)[action.kids[0].text].push_back({line, *value});
        note_starts(action.kids[1], line);
    }

    /// Checks how an extreme gets its first value.
    Use read_starts(const std::string& name, const std::vector<Match>& matches) {
        Use use{matches[0].role};
        std::set<uint64_t> lines;
        for (const Match& match : matches) {
            lines.insert(match.start_lines.begin(), match.start_lines.end());
            use.may_be_unset = use.may_be_unset || match.starts_unset;
        }
        std::vector<Start> starts = presets_[name];
        if (starts.size() != uses(program_.begin, name))
            throw Veto("starts " + name + " from a value that may be text");
        starts.insert(starts.end(), starts_[name].begin(), starts_[name].end());
        for (const auto& [line, value] : starts) {
            lines.insert(line);
            // Every number is above the empty text. Any other text would be compared with a number as text.
            if (value.is(Kind::String, "") && use.role == Role::Maximum) {
                use.may_be_unset = true;
            } else if (!is_number(value) && (line == 0 || !guard_field(value))) {
                throw Veto("starts " + name + " from a value that may be text");
            }
        }
        use.start_line = lines.empty() ? 0 : *lines.rbegin();
        // The first piece may end before that line.
        if (use.start_line > 1 && lines.size() > 1) throw Veto("starts " + name + " more than once");
        use.may_be_unset = use.may_be_unset || use.start_line > 1;
        return use;
    }

    static size_t uses(const Node& tree, const std::string& name) {
        size_t count = 0;
        walk(tree, [&](const Node& node) { count += names(node, name) ? 1 : 0; });
        return count;
    }

    bool covers_all_uses(const std::string& name, const std::vector<Match>& matches) {
        const Match& first = matches[0];
        size_t covered = is_extreme(first.role) ? starts_[name].size() : 0;
        for (const Match& match : matches) {
            if (match.role != first.role) return false;
            covered += uses(*match.statement, name) - uses(match.replacement, name);
        }
        size_t all = uses(program_.main, name);
        for (const auto& entry : program_.functions) all += uses(entry.second.body, name);
        return covered == all && (first.role != Role::SeenSet || uses(program_.begin, name) == 0);
    }

    void account(const Match& match) {
        Memory& memory = findings_.memory;
        switch (match.role) {
            case Role::SeenSet: memory.seen_set = true; break;
            case Role::RunningCount: memory.numbers_lines = true; break;
            case Role::Total:
                memory.totals = true;
                if (!is_integer(match.operand))
                    throw Veto("adds up " + match.name + " from values that may be fractions");
                break;
            case Role::Minimum:
            case Role::Maximum:
                memory.extremes = true;
                // A bare field compares as text unless it looks like a number, and the two orders don't mix.
                if (!is_number(match.operand) && !guard_field(match.operand)) {
                    throw Veto("compares " + match.name + " with values that may be text");
                }
        }
    }

    static bool is_number(const Node& node) {
        return node.kind == Kind::Number || node.is(Kind::Name, "NF") || node.kind == Kind::Unary ||
               (node.kind == Kind::Builtin && among(node.text, "length int")) ||
               (node.kind == Kind::Binary && among(node.text, "+ - * ^"));
    }

    bool is_integer(const Node& node) {
        const auto from = [&](size_t first) {
            return std::all_of(node.kids.begin() + first, node.kids.end(),
                               [&](const Node& kid) { return is_integer(kid); });
        };
        switch (node.kind) {
            case Kind::Number: return whole_constant(node).has_value();
            case Kind::Regex:
            case Kind::In: return true;
            case Kind::Name: return node.text == "NF";
            case Kind::Field: return guard_field(node);
            case Kind::Builtin: return among(node.text, "length int index split sub gsub match");
            case Kind::Conditional: return from(1);
            case Kind::Unary: return node.text == "!" || from(0);
            case Kind::Binary:
                return among(node.text, "< <= == != > >= ~ !~ && ||") || (among(node.text, "+ - * %") && from(0));
            default: return false;
        }
    }

    /// Has each line checked for an integer in this field, if the field can be found without awk.
    bool guard_field(const Node& node) {
        const auto index = node.kind == Kind::Field ? whole_constant(node.kids[0]) : std::nullopt;
        if (!index || *index > UINT16_MAX || !settings_.separator || changes_record_) return false;
        std::vector<uint32_t>& fields = findings_.summed.fields;
        findings_.summed.separator = *settings_.separator;
        if (std::ranges::find(fields, *index) == fields.end()) fields.push_back(*index);
        return true;
    }

    Program& program_;
    const Settings& settings_;
    Findings& findings_;
    std::map<std::string, std::vector<Match>> matches_;
    std::map<std::string, std::vector<Start>> presets_;  // in BEGIN
    std::map<std::string, std::vector<Start>> starts_;
    size_t prints_ = 0;
    bool changes_record_ = false;
    bool makes_newlines_ = makes_newlines(program_);
};

}  // namespace

Roles extract_updates(Program& program, const Settings& settings, Findings& findings) {
    return Extractor(program, settings, findings).extract();
}

}  // namespace kq::reading::awk
