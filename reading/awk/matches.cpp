#include "reading/awk/matches.hpp"

#include <algorithm>

#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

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

/// '>' if the test says that `value` is above `place`, '<' if below, and otherwise 0.
char direction_of(const Node& test, const Node& place, const Node& value) {
    if (test.kind != Kind::Binary || !among(test.text, "< <= > >=")) return 0;
    if (test.kids[0] == value && without_plus_zero(test.kids[1]) == place) return test.text[0];
    if (test.kids[1] == value && without_plus_zero(test.kids[0]) == place) return test.text[0] == '<' ? '>' : '<';
    return 0;
}

/// A test that holds only until the extreme has its first value.
bool is_unset(const Node& test, const Node& place, char direction) {
    if (test.is(Kind::Unary, "!")) return test.kids[0] == Node{Kind::In, place.text, place.kids};
    // An empty field would become the minimum, and so start it again.
    return test.is(Kind::Binary, "==") && direction == '>' && test.kids[0] == place &&
           test.kids[1].is(Kind::String, "");
}

/// `place` takes `value` under `condition`.
std::optional<Match> match_comparison(const Node& condition, const Node& place, const Node& value) {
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
            if (const auto line = single_line(*choice)) {
                match.start_lines.insert(*line);
            } else if (is_unset(*choice, place, direction)) {
                match.starts_unset = true;
            } else if (direction_of(*choice, place, value) != direction) {
                return std::nullopt;
            }
        }
    }
    match.role = direction == '>' ? Role::Maximum : Role::Minimum;
    return direction != 0 ? std::optional(match) : std::nullopt;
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

/// A constant, a variable or a fixed field.
bool is_plain(const Node& value) {
    return value.kind == Kind::Number || value.kind == Kind::String || value.kind == Kind::Name ||
           (value.kind == Kind::Field && value.kids[0].kind == Kind::Number);
}

/// The element in `!(k in seen) {seen[k] = 1; print}`.
const Node* entered_first_time(const Node& test, const Node& action) {
    if (!test.is(Kind::Unary, "!") || action.kind != Kind::Block || action.kids.size() != 2) return nullptr;
    const bool prints_first = prints_line(action.kids[0]);
    const Node& entry = action.kids[prints_first ? 1 : 0];
    // The entry isn't followed any further, so it may have no other effect.
    const bool stores = entry.kind == Kind::Increment || (entry.is(Kind::Assign, "=") && is_plain(entry.kids[1]));
    const Node& element = stores ? entry.kids[0] : entry;
    const bool same =
        element.kind == Kind::Element && is_pure(element) && test.kids[0] == Node{Kind::In, element.text, element.kids};
    return same && (prints_first || prints_line(action.kids[1])) ? &element : nullptr;
}

}  // namespace

bool is_variable(const Node& node) {
    return (node.kind == Kind::Name || node.kind == Kind::Element) &&
           !among(node.text, "NF NR FNR FS OFS ORS RSTART RLENGTH");
}

std::optional<uint64_t> single_line(const Node& test) {
    return test.is(Kind::Binary, "==") && is_line_number(test.kids[0]) ? whole_constant(test.kids[1]) : std::nullopt;
}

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

std::optional<Match> match_extreme(const Node& node) {
    if (node.kind == Kind::If && node.kids[2].kind == Kind::Nothing && node.kids[1].is(Kind::Assign, "=")) {
        return match_comparison(node.kids[0], node.kids[1].kids[0], node.kids[1].kids[1]);
    }
    if (!node.is(Kind::Assign, "=") || node.kids[1].kind != Kind::Conditional) return std::nullopt;
    const std::vector<Node>& choice = node.kids[1].kids;
    return choice[2] == node.kids[0] ? match_comparison(choice[0], node.kids[0], choice[1]) : std::nullopt;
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
    // A function could go on to the next line between the step and the print.
    bool calls = false;
    walk(print, [&](const Node& one) { calls = calls || one.kind == Kind::Call; });
    if (calls) return std::nullopt;
    return Match{.name = counter.text, .role = Role::RunningCount, .replacement = print};
}

}  // namespace kq::reading::awk
