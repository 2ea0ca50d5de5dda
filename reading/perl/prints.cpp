#include "reading/perl/prints.hpp"

#include <algorithm>

#include "reading/shape.hpp"

namespace kq::reading::perl {
namespace {

constexpr const char* unnumbered_line = "may print a line that doesn't start with its number";

/// All that a report writes, with each loop taken once.
struct ReportShape {
    bool ends_lines = false;
    bool owes_newline = false;
    std::string text;

    void add(Tokens tokens) {
        for (size_t i = 0; i < tokens.size(); ++i) {
            const Token& token = tokens[i];
            if (token.is("print say")) {
                if (owes_newline) text += '\n';
                owes_newline = ends_lines || token.is("say");
            } else if (token.kind == Kind::Group) {
                add(token.inner);
            } else if (!at(tokens, i - 1).is("my for foreach keys")) {
                text += shape_of(token);
            }
        }
    }
};

}  // namespace

void add_echo(Walker& lines, const std::vector<Tokens>& each_line, bool ends_lines) {
    if (!lines.numbering) return;
    const bool always_numbers =
        each_line.size() == 1 && each_line[0][0].is("print") &&
        std::ranges::none_of(each_line[0].subspan(1), [](const Token& token) { return token.kind == Kind::Word; });
    if (!always_numbers || ends_lines) throw Veto(unnumbered_line);
    lines.numbering->shape += any_value;
    lines.numbering->values.emplace_back("$_");
}

void check_numbering(const Walker& lines, const std::string& line, bool ends_lines) {
    if (!lines.numbering) return;
    auto [shape, values, says] = *lines.numbering;
    // The line's own newline may end it. If that was chomped, it was for every line, and the probes see it.
    const bool ends_with_line = shape.ends_with(any_value) && !values.empty() && values.back() == line;
    if (ends_lines || says || ends_with_line) shape += '\n';
    const auto is_changed = [&](const std::string& name) { return lines.written.contains(name); };
    if (lines.prints > 1 || !is_numbered_line(shape) || is_changed(line) || std::ranges::any_of(values, is_changed)) {
        throw Veto(unnumbered_line);
    }
}

void check_totals_apart(const std::vector<Tokens>& report, bool ends_lines) {
    ReportShape shape{ends_lines};
    for (const Tokens one : report) shape.add(one);
    for (size_t at = 0; at < shape.text.size(); ++at) {
        if (shape.text[at] == any_value && !stands_apart(shape.text, at)) throw Veto(joins_numbers);
    }
}

}  // namespace kq::reading::perl
