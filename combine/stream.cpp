// semantics.cpp says what each combiner means, for two outputs at a time. This file gives the same results for many
// large outputs, without building the results in between. The tests compare the two on random outputs.

#include "combine/stream.hpp"

#include <algorithm>

#include "combine/numbers.hpp"
#include "combine/row.hpp"
#include "combine/semantics.hpp"
#include "combine/table.hpp"
#include "split/lines.hpp"

namespace kq::combine {
namespace {

using Partials = std::span<const Partial>;

bool combine_in_order(const Combiner& g, Partials partials, const Sink& sink, const Runner& runner);

bool concat_all(Partials partials, const Sink& sink) {
    for (const Partial& partial : partials) sink(partial.output);
    return true;
}

bool strip_all(const Combiner& g, Partials partials, const Sink& sink) {
    const bool front = g.op == Op::Front;
    std::vector<Partial> stripped;
    for (const Partial& partial : partials) {
        const std::string_view y = partial.output;
        if (!(front ? y.starts_with(g.delimiter) : y.ends_with(g.delimiter))) return false;
        stripped.push_back({y.substr(front ? 1 : 0, y.size() - 1)});
    }
    if (front) sink({&g.delimiter, 1});
    if (!combine_in_order(g.children[0], stripped, sink, {})) return false;
    if (!front) sink({&g.delimiter, 1});
    return true;
}

// Only the last line so far is held back, since the next output may join it.
bool stitch_all(const Combiner& g, Partials partials, const Sink& sink) {
    Combiner in_order = g;
    in_order.swapped = false;
    std::string held;
    for (const Partial& partial : partials) {
        std::string_view y = partial.output;
        if (!legal(g, y)) return false;
        if (y.empty()) continue;
        const std::string_view head = y.substr(0, split::first_line(y).size() + 1);
        y.remove_prefix(head.size());
        const auto seam = evaluate(in_order, {held}, {head});
        if (!seam) return false;
        if (!y.empty()) sink(*seam);
        const std::string_view open = y.empty() ? *seam : y;
        const size_t closed = open.size() - split::last_line(open).size() - 1;
        sink(open.substr(0, closed));
        held = open.substr(closed);
    }
    sink(held);
    return true;
}

bool shift_all(const Combiner& g, Partials partials, const Sink& sink) {
    Carry carry;
    bool line_open = false;
    for (const Partial& partial : partials) {
        const std::string_view y = partial.output;
        if ((line_open && !y.empty()) || !shift(g, carry, y, sink)) return false;
        if (!y.empty()) line_open = !y.ends_with('\n');
        if (const std::string_view last = split::last_nonempty_line(y); !last.empty()) {
            std::string shifted;
            shift(g, carry, last, [&](std::string_view bytes) { shifted += bytes; });
            carry.last_line = shifted + '\n';
        }
        carry.input_lines += partial.input_lines;
    }
    return true;
}

// For the operators whose outputs are small.
bool combine_pairwise(const Combiner& g, Partials partials, const Sink& sink, const Runner& runner) {
    Combiner in_order = g;
    in_order.swapped = false;
    if (!legal(g, partials.front().output)) return false;
    std::string result(partials.front().output);
    for (const Partial& partial : partials.subspan(1)) {
        auto next = evaluate(in_order, {result}, partial, runner);
        if (!next) return false;
        result = std::move(*next);
    }
    sink(result);
    return true;
}

bool combine_in_order(const Combiner& g, Partials partials, const Sink& sink, const Runner& runner) {
    switch (g.op) {
        case Op::Concat: return concat_all(partials, sink);
        case Op::First: return concat_all(partials.first(1), sink);
        case Op::Second: return concat_all(partials.last(1), sink);
        case Op::Front:
        case Op::Back: return strip_all(g, partials, sink);
        case Op::Stitch:
        case Op::Stitch2: return stitch_all(g, partials, sink);
        case Op::Offset:
        case Op::Renumbered:
        case Op::Numbered: return shift_all(g, partials, sink);
        case Op::Rerun:
        case Op::Merge: return partials.size() == 1 ? concat_all(partials, sink) : runner && runner(g, partials, sink);
        case Op::Keyed:
        case Op::Counted: return join_tables(g, partials, sink);
        default: return combine_pairwise(g, partials, sink, runner);
    }
}

}  // namespace

Flow flow_of(const Combiner& combiner) {
    if (combiner.op == Op::Concat) return combiner.swapped ? Flow::Reversed : Flow::Concat;
    if (combiner.swapped) return Flow::Reduce;
    switch (combiner.op) {
        case Op::Stitch:
        case Op::Stitch2: return Flow::Stitch;
        case Op::Offset:
        case Op::Renumbered:
        case Op::Numbered: return Flow::Shift;
        case Op::Merge: return Flow::Merge;
        case Op::Rerun: return Flow::Rerun;
        default: return Flow::Reduce;
    }
}

bool needs_input_lines(const Combiner& combiner) {
    return combiner.op == Op::Numbered || combiner.op == Op::Renumbered;
}

bool combine_all(const Combiner& combiner, Partials partials, const Sink& sink, const Runner& runner) {
    if (partials.empty()) return true;
    if (!combiner.swapped) return combine_in_order(combiner, partials, sink, runner);
    const std::vector<Partial> reversed(partials.rbegin(), partials.rend());
    return combine_in_order(combiner, reversed, sink, runner);
}

bool shift(const Combiner& combiner, const Carry& carry, std::string_view lines, const Sink& sink) {
    const bool by_input = needs_input_lines(combiner);
    if (by_input ? carry.input_lines == 0 : carry.last_line.empty()) {
        if (!legal_lines(combiner, lines)) return false;
        sink(lines);
        return true;
    }
    const auto last = split_row(split::last_line(carry.last_line), combiner.delimiter);
    if (!by_input && !last) return false;
    const std::string base = by_input ? std::to_string(carry.input_lines) : std::string(last->head);
    if (combiner.op == Op::Renumbered && !lines.empty() && (!last || last->head != base)) return false;
    const Combiner rule = by_input ? make(Op::Add) : combiner.children[0];
    const bool line_open = !lines.empty() && !lines.ends_with('\n');
    std::string out;
    while (!lines.empty()) {
        flush_if_full(out, sink);
        if (const std::string_view line = split::take_bare_line(lines); !line.empty()) {
            const auto row = split_row(line, combiner.delimiter);
            if (!row) return false;
            const auto head = evaluate(rule, {base}, {row->head});
            if (!head) return false;
            append_padded(out, *row, *head);
            (out += combiner.delimiter) += row->tail;
        }
        out += '\n';
    }
    if (line_open) out.pop_back();
    sink(out);
    return true;
}

}  // namespace kq::combine
