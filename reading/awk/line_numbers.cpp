#include <algorithm>

#include "reading/awk/analysis.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

/// Far below 2^53, past which awk would round the sum.
constexpr uint64_t largest_offset = 1'000'000'000;

bool is_comparison(const Node& node) {
    return node.kind == Kind::Binary && among(node.text, "< <= == != > >=");
}

/// k, for `NR + k`.
std::optional<int64_t> line_offset(const Node& node) {
    if (is_line_number(node)) return 0;
    if (node.kind != Kind::Binary || !among(node.text, "+ -") || !is_line_number(node.kids[0])) return std::nullopt;
    const auto constant = whole_constant(node.kids[1]);
    if (!constant || *constant > largest_offset) return std::nullopt;
    return static_cast<int64_t>(*constant) * (node.text == "+" ? 1 : -1);
}

/// `(NR + offset) % constant`, or `NR + offset` compared with the constant.
struct Test {
    std::string symbol;
    int64_t offset = 0;
    int64_t constant = 0;
};

std::optional<Test> as_test(const Node& node) {
    if (!is_comparison(node) && !node.is(Kind::Binary, "%")) return std::nullopt;
    const bool mirrored = is_comparison(node) && node.kids[0].kind == Kind::Number;
    const auto offset = line_offset(node.kids[mirrored ? 1 : 0]);
    const auto constant = whole_constant(node.kids[mirrored ? 0 : 1]);
    if (!offset || !constant || (node.text == "%" && *constant == 0)) return std::nullopt;
    std::string symbol = node.text;
    if (mirrored && contains("<>", symbol[0])) symbol[0] = symbol[0] == '<' ? '>' : '<';
    return Test{symbol, *offset, static_cast<int64_t>(*constant)};
}

int64_t apply(std::string_view symbol, int64_t left, int64_t right) {
    if (symbol == "%") return left % right;
    const char order = left < right ? '<' : left > right ? '>' : '=';
    return (symbol == "!=" ? order != '=' : contains(symbol, order)) ? 1 : 0;
}

}  // namespace

bool is_line_number(const Node& node) {
    return node.is(Kind::Name, "NR") || node.is(Kind::Name, "FNR");
}

void read_line_numbers(const Program& program, Findings& findings) {
    walk_line_code(program, [&](const Node& node) {
        const std::optional<Test> test = as_test(node);
        if (!test) return;
        if (test->symbol == "%") {
            findings.need_period(test->constant);
            // The remainder of a negative number is negative.
            findings.need_head(std::max<int64_t>(0, -test->offset - 1));
        } else {
            const int64_t last = test->constant - test->offset - (among(test->symbol, "< >=") ? 1 : 0);
            findings.need_head(std::max<int64_t>(0, last));
        }
    });
}

std::optional<int64_t> value_at_line(const Node& node, int64_t line) {
    if (const std::optional<Test> test = as_test(node)) return apply(test->symbol, line + test->offset, test->constant);
    if (const auto constant = whole_constant(node)) return static_cast<int64_t>(*constant);
    if (!is_comparison(node)) return std::nullopt;
    const auto left = value_at_line(node.kids[0], line);
    const auto right = left ? value_at_line(node.kids[1], line) : std::nullopt;
    if (!left || !right) return std::nullopt;
    return apply(node.text, *left, *right);
}

}  // namespace kq::reading::awk
