#include "combine/semantics.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "combine/numbers.hpp"
#include "combine/row.hpp"
#include "combine/table.hpp"
#include "split/lines.hpp"

namespace kq::combine {
namespace {

using Text = std::string_view;
using Value = std::optional<std::string>;

Value child(const Combiner& g, size_t index, Text y1, Text y2) {
    return evaluate(g.children[index], {y1}, {y2});
}

std::string concat(Text y1, Text y2) {
    return std::string(y1).append(y2);
}

Value front(const Combiner& g, Text y1, Text y2) {
    const Value v = child(g, 0, y1.substr(1), y2.substr(1));
    return v ? Value(g.delimiter + *v) : v;
}

Value back(const Combiner& g, Text y1, Text y2) {
    const Value v = child(g, 0, y1.substr(0, y1.size() - 1), y2.substr(0, y2.size() - 1));
    return v ? Value(*v + g.delimiter) : v;
}

Value fuse(const Combiner& g, Text y1, Text y2) {
    const auto parts1 = split::parts_of(y1, g.delimiter);
    const auto parts2 = split::parts_of(y2, g.delimiter);
    if (parts1.size() != parts2.size()) return std::nullopt;
    std::string out;
    for (size_t i = 0; i < parts1.size(); ++i) {
        Value v = child(g, 0, parts1[i], parts2[i]);
        if (!v) return v;
        out += i == 0 ? *v : g.delimiter + *v;
    }
    return out;
}

// y1 ++ y2, with `line` in place of the two lines at the seam.
std::string across_seam(Text y1, Text line, Text y2) {
    y1.remove_suffix(split::last_line(y1).size() + 1);
    y2.remove_prefix(split::first_line(y2).size());
    return concat(y1, line).append(y2);
}

Value stitch(const Combiner& g, Text y1, Text y2) {
    const Text l1 = split::last_line(y1);
    const Text l2 = split::first_line(y2);
    if (y1.empty() || y2.empty() || l1 != l2 || !legal(g.children[0], l1)) return concat(y1, y2);
    const Value v = child(g, 0, l1, l2);
    return v ? Value(across_seam(y1, *v, y2)) : v;
}

Value stitch2(const Combiner& g, Text y1, Text y2) {
    const auto r1 = split_row(split::last_line(y1), g.delimiter);
    const auto r2 = split_row(split::first_line(y2), g.delimiter);
    if (!r1 || !r2 || r1->tail != r2->tail) return concat(y1, y2);
    const Value h = child(g, 0, r1->head, r2->head);
    const Value t = child(g, 1, r1->tail, r2->tail);
    if (!h || !t) return std::nullopt;
    std::string line;
    append_padded(line, *r1, *h);
    return across_seam(y1, line + g.delimiter + *t, y2);
}

// y1, and then y2 with b(h1, h2) in place of each line's head h2.
Value with_heads(const Combiner& b, char delimiter, Text h1, Text y1, Text y2) {
    if (!y1.empty() && !y1.ends_with('\n') && !y2.empty()) return std::nullopt;
    std::string out(y1);
    for (const Text line : split::parts_of(y2, '\n')) {
        if (const auto row = split_row(line, delimiter)) {
            Value h = evaluate(b, {h1}, {row->head});
            if (!h) return h;
            append_padded(out, *row, *h);
            (out += delimiter) += row->tail;
        }
        out += '\n';
    }
    out.pop_back();
    return out;
}

Value offset(const Combiner& g, Text y1, Text y2) {
    const auto r1 = split_row(split::last_nonempty_line(y1), g.delimiter);
    return r1 ? with_heads(g.children[0], g.delimiter, r1->head, y1, y2) : concat(y1, y2);
}

Value numbered(const Combiner& g, const Partial& y1, Text y2) {
    if (y1.input_lines == 0) return concat(y1.output, y2);
    const auto last = split_row(split::last_nonempty_line(y1.output), g.delimiter);
    const bool in_step = last && last->head == std::to_string(y1.input_lines);
    if (g.op == Op::Renumbered && !in_step && !y2.empty()) return std::nullopt;
    return with_heads(make(Op::Add), g.delimiter, std::to_string(y1.input_lines), y1.output, y2);
}

// A number that only one side has is kept: awk prints a total that nothing has touched as "".
Value numbers(const Combiner& g, Text y1, Text y2) {
    const Form form1 = form_of(y1, g.op == Op::Columns);
    const Form form2 = form_of(y2, g.op == Op::Columns);
    if (form1.skeleton != form2.skeleton) return std::nullopt;
    std::map<size_t, std::vector<Form::Number>> places;
    for (const Form* form : {&form1, &form2}) {
        for (const Form::Number& found : form->numbers) places[found.at].push_back(found);
    }
    if (g.children.size() > 1 && places.size() != g.children.size()) return std::nullopt;
    std::string out;
    size_t copied = 0;
    size_t index = 0;
    for (const auto& [at, slots] : places) {
        const Form::Number& a = slots.front();
        const Form::Number& b = slots.back();
        Value v = slots.size() == 1 ? Value(a.number) : child(g, index % g.children.size(), a.number, b.number);
        if (!v) return v;
        const Form::Number& padded = a.pad > 0 ? a : b;
        // Two numbers that fill their field don't show how wide it is.
        const bool shrinks = v->size() < std::min(a.number.size(), b.number.size());
        if (g.op == Op::Columns && padded.pad == 0 && shrinks) return std::nullopt;
        const size_t width = padded.pad > 0 ? padded.pad + padded.number.size() : 0;
        out.append(form1.skeleton, copied, at - copied).append(width - std::min(width, v->size()), ' ').append(*v);
        copied = at;
        ++index;
    }
    return out.append(form1.skeleton, copied);
}

Value either(const Combiner& g, const Partial& y1, const Partial& y2, const Runner& runner) {
    for (const Combiner& choice : g.children) {
        if (legal(choice, y1.output) && legal(choice, y2.output)) return evaluate(choice, y1, y2, runner);
    }
    return std::nullopt;
}

Value collected(const Runner& runner, const Combiner& g, const Partial& y1, const Partial& y2) {
    std::string out;
    const bool ok = runner && runner(g, std::array{y1, y2}, [&](Text bytes) { out += bytes; });
    return ok ? Value(std::move(out)) : std::nullopt;
}

}  // namespace

Value evaluate(const Combiner& g, const Partial& y1, const Partial& y2, const Runner& runner) {
    const Partial& p1 = g.swapped ? y2 : y1;
    const Partial& p2 = g.swapped ? y1 : y2;
    const Text a = p1.output;
    const Text b = p2.output;
    if (!legal(g, a) || !legal(g, b)) return std::nullopt;
    switch (g.op) {
        case Op::Add: return add_naturals(a, b);
        case Op::Concat: return concat(a, b);
        case Op::First: return std::string(a);
        case Op::Second: return std::string(b);
        case Op::Front: return front(g, a, b);
        case Op::Back: return back(g, a, b);
        case Op::Fuse: return fuse(g, a, b);
        case Op::Stitch: return stitch(g, a, b);
        case Op::Stitch2: return stitch2(g, a, b);
        case Op::Offset: return offset(g, a, b);
        case Op::Rerun:
        case Op::Merge: return collected(runner, g, p1, p2);
        case Op::Sum: return add_integers(a, b);
        case Op::Min:
        case Op::Max: return extreme(a, b, g.op == Op::Max);
        case Op::Same: return a == b ? Value(a) : std::nullopt;
        case Op::Numbers:
        case Op::Columns: return numbers(g, a, b);
        case Op::Keyed:
        case Op::Counted: return collected(join_tables, g, p1, p2);
        case Op::Renumbered:
        case Op::Numbered: return numbered(g, p1, b);
        case Op::Either: return either(g, p1, p2, runner);
    }
    return std::nullopt;
}

}  // namespace kq::combine
