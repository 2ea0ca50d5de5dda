#include "reading/findings.hpp"

#include <algorithm>
#include <numeric>

#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr size_t most_proposals = 96;
constexpr size_t longest_proposal = 8192;
constexpr int deepest_nesting = 200;

template <class Value>
void add_once(std::vector<Value>& values, Value value) {
    if (values.size() < most_proposals && std::ranges::find(values, value) == values.end()) {
        values.push_back(std::move(value));
    }
}

bool fits_in_a_line(std::string_view text) {
    return text.size() <= longest_proposal && !contains(text, '\n') && !contains(text, '\0');
}

}  // namespace

void Findings::forbid(const std::string& reason) {
    if (veto.empty()) veto = reason;
}

void Findings::rule_out(const std::string& reason) {
    if (veto.empty() || veto_is_doubt) veto = reason;
    veto_is_doubt = false;
}

void Findings::rule_out_cuts(const std::string& reason) {
    counts_within_files = true;
    if (!by_file) rule_out(reason);
}

void Findings::add_language(std::string_view name) {
    if (contains(", " + languages + ",", ", " + std::string(name) + ",")) return;
    if (!languages.empty()) languages += ", ";
    languages += name;
}

void Findings::add_literal(std::string_view text) {
    for (const std::string& part : split_at(text, '\n')) {
        if (!part.empty() && fits_in_a_line(part)) add_once(literals, part);
    }
}

void Findings::add_line(std::string_view text) {
    if (fits_in_a_line(text)) add_once(lines, std::string(text));
}

void Findings::add_pattern(std::string_view pattern, Dialect dialect) {
    if (literals.size() == most_proposals && lines.size() == most_proposals) return;
    for (const std::string& match : example_matches(pattern, dialect)) {
        add_literal(match);
        add_line(match);
    }
}

void Findings::add_number(uint64_t number) {
    add_once(numbers, number);
}

void Findings::add_threshold(uint64_t number) {
    // Unlike a proposal, a threshold can forbid, so none may be dropped.
    if (number > 0 && std::ranges::find(thresholds, number) == thresholds.end()) thresholds.push_back(number);
}

void Findings::add_delimiter(char delimiter) {
    if (delimiter != '\n' && delimiter > 0 && !contains(delimiters, delimiter)) delimiters += delimiter;
}

void Findings::add_proposals(const Reading& other) {
    if (!other.veto.empty() && !other.veto_is_doubt) return rule_out(other.veto);
    forbid(other.veto);
    for (const std::string& literal : other.literals) add_literal(literal);
    for (const std::string& line : other.lines) add_line(line);
    for (uint64_t number : other.numbers) add_number(number);
    for (uint64_t number : other.thresholds) add_threshold(number);
    for (char delimiter : other.delimiters) add_delimiter(delimiter);
}

void Findings::take_guards(const Reading& first) {
    mode_texts = first.mode_texts;
    decodes_newlines = first.decodes_newlines;
    orders_floats = first.orders_floats;
}

void Findings::forbid_unguarded(const Reading& inner, const Reading& guarded) {
    if ((!inner.mode_texts.empty() && inner.mode_texts != guarded.mode_texts) ||
        (inner.decodes_newlines && !guarded.decodes_newlines) || (inner.orders_floats && !guarded.orders_floats)) {
        forbid("runs a command that needs a guard on input which no guard can see");
    }
}

void Findings::need_head(uint64_t last_line) {
    if (last_line > reachable_lines) {
        forbid("acts on a line number near " + std::to_string(last_line) + ", too far for probes to reach");
        return;
    }
    memory.head_lines = std::max(memory.head_lines, last_line);
}

void Findings::need_period(uint64_t length) {
    const uint64_t period = length > reachable_lines ? length : std::lcm(memory.period, std::max<uint64_t>(length, 1));
    if (period > reachable_lines) {
        forbid("acts once in " + std::to_string(period) + " lines, too far for probes to reach");
        return;
    }
    memory.period = period;
}

bool is_stateless(const Memory& memory) {
    return memory.head_lines == 0 && memory.before_lines == 0 && memory.period == 1 && !memory.numbers_lines &&
           !memory.totals && !memory.extremes && !memory.seen_set && !memory.hash_order && !memory.acts_at_ends;
}

Nesting::Nesting(int& depth) : depth_(depth) {
    if (depth_ >= deepest_nesting) throw Veto("has a program that nests too deeply to be read");
    ++depth_;
}

}  // namespace kq::reading
