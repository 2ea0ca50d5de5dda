#include <algorithm>

#include "combine/numbers.hpp"
#include "combine/row.hpp"
#include "combine/semantics.hpp"
#include "combine/table.hpp"
#include "split/lines.hpp"

namespace kq::combine {
namespace {

bool legal_fuse(const Combiner& g, std::string_view y) {
    const auto parts = split::parts_of(y, g.delimiter);
    return parts.size() >= 2 && !parts.front().empty() && !parts.back().empty() &&
           std::ranges::all_of(parts, [&](std::string_view part) { return legal(g.children[0], part); });
}

bool legal_form(const Combiner& g, std::string_view y) {
    const Form form = form_of(y, g.op == Op::Columns);
    const bool one_for_all = g.children.size() == 1;
    if (!one_for_all && form.numbers.size() != g.children.size()) return false;
    for (size_t i = 0; i < form.numbers.size(); ++i) {
        if (!legal(g.children[one_for_all ? 0 : i], form.numbers[i].number)) return false;
    }
    return true;
}

bool legal_line(const Combiner& g, std::string_view line) {
    if (g.op == Op::Stitch) return legal(g.children[0], line);
    if (line.empty() && g.op != Op::Stitch2) return true;
    const auto row = split_row(line, g.delimiter);
    if (!row) return false;
    if (needs_input_lines(g)) return is_natural(row->head);
    return legal(g.children[0], row->head) && (g.op == Op::Offset || legal(g.children[1], row->tail));
}

bool is_total(const Combiner& g) {
    return g.op == Op::Concat || g.op == Op::First || g.op == Op::Second;
}

}  // namespace

bool legal_lines(const Combiner& combiner, std::string_view lines) {
    const bool stitches = combiner.op == Op::Stitch || combiner.op == Op::Stitch2;
    if (stitches && !lines.empty() && !lines.ends_with('\n')) return false;
    if (combiner.op == Op::Stitch && is_total(combiner.children[0])) return true;
    while (!lines.empty()) {
        if (!legal_line(combiner, split::take_bare_line(lines))) return false;
    }
    return true;
}

bool legal(const Combiner& g, std::string_view y) {
    switch (g.op) {
        case Op::Add: return is_natural(y);
        case Op::Concat:
        case Op::First:
        case Op::Second:
        case Op::Same:
        case Op::Rerun:
        case Op::Merge: return true;
        case Op::Front: return y.starts_with(g.delimiter) && legal(g.children[0], y.substr(1));
        case Op::Back: return y.ends_with(g.delimiter) && legal(g.children[0], y.substr(0, y.size() - 1));
        case Op::Fuse: return legal_fuse(g, y);
        case Op::Stitch:
        case Op::Stitch2: return y == "\n" || legal_lines(g, y);
        case Op::Offset:
        case Op::Renumbered:
        case Op::Numbered: return legal_lines(g, y);
        case Op::Sum: return is_integer(y);
        case Op::Min:
        case Op::Max: return is_decimal(y);
        case Op::Numbers:
        case Op::Columns: return legal_form(g, y);
        case Op::Keyed:
        case Op::Counted: return legal_table(g, y);
        case Op::Either: return std::ranges::any_of(g.children, [&](const Combiner& child) { return legal(child, y); });
    }
    return false;
}

}  // namespace kq::combine
