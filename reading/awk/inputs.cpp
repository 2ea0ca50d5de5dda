// Lines that reach an awk program's conditions.

#include <algorithm>
#include <cstdlib>

#include "reading/awk/analysis.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

constexpr size_t most_wishes = 8;
constexpr uint64_t most_fields = 200;
constexpr int64_t longest_text = 4096;

/// One way to meet a condition.
struct Wish {
    std::map<uint64_t, std::string> fields;  ///< 0 is the whole line
    std::optional<uint64_t> field_count;
};
using Wishes = std::vector<Wish>;

Wishes both(const Wishes& left, const Wishes& right) {
    if (left.empty() || right.empty()) return left.empty() ? right : left;
    Wishes all;
    for (size_t i = 0; i < std::max(left.size(), right.size()); ++i) {
        Wish wish = left[i % left.size()];
        const Wish& other = right[i % right.size()];
        for (const auto& [index, text] : other.fields) {
            if (index == 0 && wish.fields.contains(0)) wish.fields[0] += " " + text;
            wish.fields.emplace(index, text);
        }
        if (other.field_count) wish.field_count = other.field_count;
        all.push_back(std::move(wish));
    }
    return all;
}

std::optional<double> numeric(const Node& node) {
    if (node.kind == Kind::Number) return std::strtod(node.text.c_str(), nullptr);
    if (!node.is(Kind::Unary, "-") || node.kids[0].kind != Kind::Number) return std::nullopt;
    return -std::strtod(node.kids[0].text.c_str(), nullptr);
}

class Proposer {
public:
    Proposer(const Program& program, std::string separator, Findings& findings)
        : separator_(std::move(separator)), findings_(findings) {
        walk_line_code(program, [&](const Node& node) {
            const auto index = node.kind == Kind::Field ? whole_constant(node.kids[0]) : std::nullopt;
            if (index <= most_fields) width_ = std::max(width_, index.value_or(0));
        });
        findings_.add_line(line({}));
        conditions(program.main, {});
        for (const auto& entry : program.functions) conditions(entry.second.body, {});
    }

private:
    void conditions(const Node& node, const Wishes& outer) {
        if (node.kind != Kind::If && node.kind != Kind::Conditional) {
            for (const Node& kid : node.kids) conditions(kid, outer);
            return;
        }
        for (const bool truth : {true, false}) {
            const Wishes wishes = both(outer, meet(node.kids[0], truth));
            for (const Wish& wish : wishes) findings_.add_line(line(wish));
            conditions(node.kids[truth ? 1 : 2], wishes);
        }
    }

    Wishes meet(const Node& test, bool truth) const {
        if (test.is(Kind::Unary, "!")) return meet(test.kids[0], !truth);
        if (test.kind == Kind::Regex) return truth ? holding({}, example_matches(test.text, Dialect::Awk)) : Wishes();
        if (test.is(Kind::Builtin, "index") || test.is(Kind::Builtin, "match"))
            return truth ? matching(test) : Wishes();
        if (test.kind != Kind::Binary) return {};
        if (test.text == "~" || test.text == "!~") return truth == (test.text == "~") ? matching(test) : Wishes();
        if (among(test.text, "< <= == != > >=")) return comparing(test, truth);
        if (!among(test.text, "&& ||")) return {};
        Wishes left = meet(test.kids[0], truth);
        const Wishes right = meet(test.kids[1], truth);
        if (truth == (test.text == "&&")) return both(left, right);
        left.insert(left.begin(), right.begin(), right.begin() + std::min(right.size(), most_wishes / 2));
        left.resize(std::min(left.size(), most_wishes));
        return left;
    }

    Wishes matching(const Node& test) const {
        if (test.kids.size() < 2 || (test.kids[1].kind != Kind::Regex && test.kids[1].kind != Kind::String)) return {};
        return holding(test.kids[0],
                       example_matches(test.kids[1].text, test.text == "index" ? Dialect::Fixed : Dialect::Awk));
    }

    Wishes comparing(const Node& test, bool truth) const {
        const bool mirrored = numeric(test.kids[0]) || test.kids[0].kind == Kind::String;
        const Node& subject = test.kids[mirrored ? 1 : 0];
        const Node& bound = test.kids[mirrored ? 0 : 1];
        if (subject.is(Kind::Builtin, "index")) return matching(subject);
        const std::optional<double> number = numeric(bound);
        if (bound.kind != Kind::String && !(number && std::abs(*number) < 1e15)) return {};
        std::vector<std::string> values;
        for (const int step : {0, 1, -1}) {
            const char order = "<=>"[(mirrored ? -step : step) + 1];
            if ((test.text == "!=" ? step != 0 : contains(test.text, order)) != truth) continue;
            if (number) {
                values.push_back(std::to_string(static_cast<int64_t>(*number) + step));
                if (step == 0 && bound.kind == Kind::Number && contains(bound.text, '.')) values.back() = bound.text;
            } else {
                values.push_back(step < 0 ? bound.text.substr(0, bound.text.size() / 2)
                                          : bound.text + (step > 0 ? "z" : ""));
            }
        }
        return holding(subject, values);
    }

    /// Ways to give `subject` each of `values`. Nothing stands for the whole line.
    Wishes holding(const Node& subject, const std::vector<std::string>& values) const {
        if (subject.is(Kind::Builtin, "length")) {
            std::vector<std::string> texts;
            texts.reserve(values.size());
            for (const std::string& value : values) {
                texts.emplace_back(std::clamp<int64_t>(std::atoll(value.c_str()), 0, longest_text), 'w');
            }
            return holding(subject.kids.empty() ? Node() : subject.kids[0], texts);
        }
        if (subject.is(Kind::Builtin, "substr") && subject.kids.size() > 1) {
            const uint64_t start = std::clamp<uint64_t>(whole_constant(subject.kids[1]).value_or(1), 1, longest_text);
            std::vector<std::string> texts = values;
            for (std::string& text : texts) text.insert(0, start - 1, 'w');
            return holding(subject.kids[0], texts);
        }
        const bool passes_through = subject.kind == Kind::Builtin || subject.kind == Kind::Binary;
        if (passes_through && !subject.kids.empty()) return holding(subject.kids[0], values);
        Wishes wishes;
        for (const std::string& value : values) {
            if (subject.is(Kind::Name, "NF")) {
                wishes.push_back({.field_count = std::min(whole_number(value).value_or(0), most_fields)});
            } else if (subject.kind == Kind::Field) {
                wishes.push_back({{{std::min(whole_constant(subject.kids[0]).value_or(width_), most_fields), value}}});
            } else if (subject.kind == Kind::Nothing) {
                wishes.push_back({{{0, value}}});
            }
        }
        return wishes;
    }

    /// Other fields hold small numbers, which are safe to add and to divide by.
    std::string line(const Wish& wish) const {
        const auto whole = wish.fields.find(0);
        if (whole != wish.fields.end() && wish.fields.size() == 1 && !wish.field_count) return whole->second;
        std::string text;
        for (uint64_t index = 1; index <= wish.field_count.value_or(width_); ++index) {
            auto field = wish.fields.find(index);
            if (field == wish.fields.end() && index == 1) field = whole;
            text += (index > 1 ? separator_ : "") +
                    (field == wish.fields.end() ? std::to_string(index + 1) : field->second);
        }
        return whole != wish.fields.end() && wish.fields.contains(1) ? text + separator_ + whole->second : text;
    }

    std::string separator_;
    Findings& findings_;
    uint64_t width_ = 1;
};

void propose_constant(const Node& node, Findings& findings) {
    if (node.kind == Kind::Regex) findings.add_pattern(node.text, Dialect::Awk);
    if (const auto number = whole_constant(node)) findings.add_number(*number);
    const bool inspects =
        node.kind == Kind::Builtin ? node.text != "sprintf" : node.kind == Kind::Binary && node.text != " ";
    for (const Node& kid : node.kids) {
        if (kid.kind != Kind::String || !(inspects || node.kind == Kind::Element)) continue;
        if (among(node.text, "~ !~ match sub gsub gensub")) {
            findings.add_pattern(kid.text, Dialect::Awk);
        } else {
            findings.add_literal(kid.text);
        }
        if (node.text == "split" && kid.text.size() == 1) findings.add_delimiter(kid.text[0]);
    }
}

/// A header that names each column that the program looks up, as in `$at["region"]`.
std::string header(const Program& program, const std::string& separator) {
    std::string line;
    walk_line_code(program, [&](const Node& node) {
        if (node.kind != Kind::Element || node.kids.size() != 1 || node.kids[0].kind != Kind::String) return;
        line += (line.empty() ? "" : separator) + node.kids[0].text;
    });
    return line;
}

}  // namespace

void propose_inputs(const Program& program, const std::optional<std::string>& field_separator, Findings& findings) {
    std::string separator = field_separator.value_or(" ");
    if (separator.size() > 1) {
        const std::vector<std::string> matches = example_matches(separator, Dialect::Awk);
        separator = matches[matches[0].empty() ? matches.size() - 1 : 0];
        findings.add_literal(separator);
    }
    for (char c : separator) findings.add_delimiter(c);
    const Proposer proposer(program, separator, findings);
    if (const std::string names = header(program, separator); !names.empty()) findings.add_line(names);
    walk_line_code(program, [&](const Node& node) { propose_constant(node, findings); });
    walk(program.begin, [&](const Node& node) { propose_constant(node, findings); });
}

}  // namespace kq::reading::awk
