// The shapes in which awk programs keep totals, extremes, running counts and sets of seen keys.

#include <algorithm>
#include <set>

#include "synth/reading/awk/analysis.hpp"
#include "synth/reading/text.hpp"

namespace kq::synth::reading::awk {
namespace {

/// One statement that updates a variable, and what is left of it once the variable is taken out.
struct Match {
    Node* statement = nullptr;
    std::string name;
    Role role = Role::Total;
    Node replacement;
    Node operand;  ///< what is added or compared
};

bool is_variable(const Node& node) {
    return (node.kind == Kind::Name || node.kind == Kind::Element) &&
           !among(node.text, "NF NR FNR FS OFS ORS RSTART RLENGTH");
}

bool is_pure(const Node& tree) {
    bool pure = true;
    walk(tree, [&](const Node& node) { pure = pure && node.kind != Kind::Call && targets(node).empty(); });
    return pure;
}

bool prints_line(const Node& node) {
    const bool of_record =
        node.kids.size() == 1 && node.kids[0].kind == Kind::Field && node.kids[0].kids[0].is(Kind::Number, "0");
    return node.is(Kind::Print, "print") && (node.kids.empty() || of_record);
}

Node update_of(const Node& place, const Node& operand) {
    Node update{Kind::Update, place.text, place.kids};
    update.kids.push_back(operand);
    return update;
}

const Node& without_plus_zero(const Node& node) {
    return node.is(Kind::Binary, "+") && node.kids[1].is(Kind::Number, "0") ? node.kids[0] : node;
}

/// `v++`, `v += e` or `v = v + e`.
std::optional<Match> match_total(const Node& node) {
    if ((node.kind != Kind::Increment && node.kind != Kind::Assign) || !is_variable(node.kids[0])) return std::nullopt;
    const Node& place = node.kids[0];
    Node amount{Kind::Number, "1"};
    if (node.kind == Kind::Assign) {
        const Node& value = node.kids[1];
        const bool spelled_out = node.text == "=" && value.kind == Kind::Binary && among(value.text, "+ -") &&
                                 value.kids[0] == place && is_pure(place);
        if (!spelled_out && !among(node.text, "+= -=")) return std::nullopt;
        amount = spelled_out ? value.kids[1] : value;
    }
    return Match{.name = place.text, .replacement = update_of(place, amount), .operand = amount};
}

/// '>' if the test says that `value` is above `place`, '<' if below, and otherwise 0.
char direction_of(const Node& test, const Node& place, const Node& value) {
    if (test.kind != Kind::Binary || !among(test.text, "< <= > >=")) return 0;
    if (test.kids[0] == value && without_plus_zero(test.kids[1]) == place) return test.text[0];
    if (test.kids[1] == value && without_plus_zero(test.kids[0]) == place) return test.text[0] == '<' ? '>' : '<';
    return 0;
}

/// A test that holds only until the extreme has its first value.
bool is_start(const Node& test, const Node& place, char direction) {
    if (test.is(Kind::Unary, "!")) return test.kids[0] == Node{Kind::In, place.text, place.kids};
    if (!test.is(Kind::Binary, "==")) return false;
    // An empty field would become the minimum, and so start it again.
    return (is_line_number(test.kids[0]) && whole_constant(test.kids[1])) ||
           (direction == '>' && test.kids[0] == place && test.kids[1].is(Kind::String, ""));
}

/// `if (filter && (start || e > v)) v = e`, in which the filter and the start are optional.
std::optional<Match> match_extreme(const Node& condition, const Node& place, const Node& value) {
    if (!is_variable(place) || !is_pure(condition)) return std::nullopt;
    Match match{.name = place.text, .replacement = update_of(place, value), .operand = value};
    char direction = 0;
    for (const Node* conjunct : operands(condition, "&&")) {
        if (!mentions(*conjunct, place.text)) {
            match.replacement = {Kind::If, "", {*conjunct, match.replacement, {}}};
            continue;
        }
        if (direction != 0) return std::nullopt;
        const std::vector<const Node*> choices = operands(*conjunct, "||");
        for (const Node* choice : choices) direction = std::max(direction, direction_of(*choice, place, value));
        for (const Node* choice : choices) {
            if (direction == 0) return std::nullopt;
            if (direction_of(*choice, place, value) != direction && !is_start(*choice, place, direction)) {
                return std::nullopt;
            }
        }
    }
    match.role = direction == '>' ? Role::Maximum : Role::Minimum;
    return direction != 0 ? std::optional(match) : std::nullopt;
}

std::optional<Match> match_extreme(const Node& node) {
    if (node.kind == Kind::If && node.kids[2].kind == Kind::Nothing && node.kids[1].is(Kind::Assign, "=")) {
        return match_extreme(node.kids[0], node.kids[1].kids[0], node.kids[1].kids[1]);
    }
    if (!node.is(Kind::Assign, "=") || node.kids[1].kind != Kind::Conditional) return std::nullopt;
    const std::vector<Node>& choice = node.kids[1].kids;
    return choice[2] == node.kids[0] ? match_extreme(choice[0], node.kids[0], choice[1]) : std::nullopt;
}

/// The element in `!seen[k]++`, `seen[k]++ == 0` or `++seen[k] == 1`.
const Node* counted_first_time(const Node& test) {
    if (test.kids.empty() || test.kids[0].kind != Kind::Increment) return nullptr;
    const Node& count = test.kids[0];
    const bool first = test.is(Kind::Unary, "!") ? count.text == "x++"
                                                 : test.is(Kind::Binary, "==") && count.text.ends_with("++") &&
                                                       test.kids[1].is(Kind::Number, count.text == "++" ? "1" : "0");
    return first && count.kids[0].kind == Kind::Element ? count.kids.data() : nullptr;
}

/// The element in `!(k in seen) {seen[k] = 1; print}`.
const Node* entered_first_time(const Node& test, const Node& action) {
    if (!test.is(Kind::Unary, "!") || action.kind != Kind::Block || action.kids.size() != 2) return nullptr;
    const bool prints_first = prints_line(action.kids[0]);
    const Node& entry = action.kids[prints_first ? 1 : 0];
    const bool stores = entry.kind == Kind::Increment || (entry.kind == Kind::Assign && is_pure(entry.kids[1]));
    const Node& element = stores ? entry.kids[0] : entry;
    const bool same =
        element.kind == Kind::Element && is_pure(element) && test.kids[0] == Node{Kind::In, element.text, element.kids};
    return same && (prints_first || prints_line(action.kids[1])) ? &element : nullptr;
}

/// The test must be the last part of the condition, so that a key is entered exactly when its line is printed.
std::optional<Match> match_seen_set(const Node& node) {
    if (node.kind != Kind::If || node.kids[2].kind != Kind::Nothing) return std::nullopt;
    Node replacement{Kind::If, "", {node.kids[0], {Kind::Print, "print"}, {}}};
    Node* test = replacement.kids.data();
    while (test->is(Kind::Binary, "&&") || (test->is(Kind::Binary, "||") && prints_line(node.kids[1]))) {
        test = &test->kids[1];
    }
    const Node* element =
        prints_line(node.kids[1]) ? counted_first_time(*test) : entered_first_time(*test, node.kids[1]);
    if (element == nullptr) return std::nullopt;
    const std::string name = element->text;
    *test = update_of(*element, {});
    return Match{.name = name, .role = Role::SeenSet, .replacement = replacement};
}

/// `print ++n, ...`, or `{n++; print n, ...}`: the count of printed lines.
std::optional<Match> match_running_count(const Node& node, const Settings& settings) {
    const bool is_pair = node.kind == Kind::Block && node.kids.size() == 2;
    const size_t print_at = is_pair && node.kids[1].kind == Kind::Print ? 1 : 0;
    if ((is_pair ? node.kids[print_at] : node).kind != Kind::Print) return std::nullopt;
    Node print = is_pair ? node.kids[print_at] : node;
    Node* const part = layout_of(print, settings).leading_number();
    if (part == nullptr) return std::nullopt;
    const Node& step = is_pair ? node.kids[1 - print_at] : *part;
    if (step.kind != Kind::Increment || !step.text.ends_with("++")) return std::nullopt;
    const Node counter = step.kids[0];
    if (counter.kind != Kind::Name || !is_variable(counter) || (is_pair && *part != counter)) return std::nullopt;
    *part = {Kind::Update, counter.text};
    return Match{.name = counter.text, .role = Role::RunningCount, .replacement = print};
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
        search(program_.main, /*in_loop=*/false);
        Roles roles;
        for (auto& [name, matches] : matches_) {
            if (!covers_all_uses(name, matches)) continue;
            for (Match& match : matches) {
                account(match);
                *match.statement = std::move(match.replacement);
            }
            roles[name] = matches[0].role;
        }
        return roles;
    }

private:
    void search(Node& node, bool in_loop) {
        std::optional<Match> match = match_total(node);
        if (!match) match = match_extreme(node);
        if (!match && !in_loop && prints_ == 1 && !changes_record_) match = match_seen_set(node);
        if (!match && !in_loop && prints_ == 1 && !makes_newlines_) match = match_running_count(node, settings_);
        if (match) {
            match->statement = &node;
            matches_[match->name].push_back(std::move(*match));
        } else if (node.kind == Kind::Block) {
            for (Node& kid : node.kids) search(kid, in_loop);
        } else if (node.kind == Kind::If) {
            if (is_start(node.kids[0], {}, 0) && node.kids[0].kind == Kind::Binary) note_starts(node.kids[1]);
            search(node.kids[1], in_loop);
            search(node.kids[2], in_loop);
        } else if (node.kind == Kind::Loop || node.kind == Kind::ForIn) {
            search(node.kids.back(), true);
        }
    }

    /// `NR == 1 {min = max = $1}`.
    void note_starts(const Node& action) {
        if (action.kind == Kind::Block) {
            for (const Node& statement : action.kids) note_starts(statement);
        }
        if (!action.is(Kind::Assign, "=") || action.kids[0].kind != Kind::Name) return;
        ++starts_[action.kids[0].text];
        note_starts(action.kids[1]);
    }

    static size_t uses(const Node& tree, const std::string& name) {
        size_t count = 0;
        walk(tree, [&](const Node& node) { count += names(node, name) ? 1 : 0; });
        return count;
    }

    bool covers_all_uses(const std::string& name, const std::vector<Match>& matches) {
        const Match& first = matches[0];
        size_t covered = first.role == Role::Minimum || first.role == Role::Maximum ? starts_[name] : 0;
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
        return node.is(Kind::Name, "NF") || node.kind == Kind::Unary ||
               (node.kind == Kind::Builtin && among(node.text, "length int")) ||
               (node.kind == Kind::Binary && among(node.text, "+ - *"));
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
    std::map<std::string, size_t> starts_;
    size_t prints_ = 0;
    bool changes_record_ = false;
    bool makes_newlines_ = makes_newlines(program_);
};

}  // namespace

Roles extract_updates(Program& program, const Settings& settings, Findings& findings) {
    return Extractor(program, settings, findings).extract();
}

}  // namespace kq::synth::reading::awk
