// Lists the combiners to try. `all_candidates` builds the paper's grammar, in its three classes: combiners of a whole
// output (RecOp), of the lines at a seam (StructOp), and those that run a command (RunOp). `further_candidates` has
// ours. A witness is one real output of the command, by which those that can't fit are skipped.

#include "synth/candidates.hpp"

#include <algorithm>

#include "combine/numbers.hpp"
#include "combine/row.hpp"
#include "combine/semantics.hpp"
#include "split/lines.hpp"

namespace kq::synth {
namespace {

using combine::Combiner;
using combine::make;
using combine::Op;
using Witness = std::optional<std::string_view>;

constexpr size_t kMostLists = 1300;
constexpr size_t kMostTableValues = 3;

/// The RecOps with exactly `operators` operators.
Candidates recursive(int operators, std::string_view delimiters, Witness y) {
    if (operators == 1) return {make(Op::Concat), make(Op::Add), make(Op::First), make(Op::Second)};
    Candidates all;
    const auto wrap = [&](Op op, char d, Witness inner) {
        for (Combiner& child : recursive(operators - 1, delimiters, inner))
            all.push_back(make(op, d, {std::move(child)}));
    };
    for (const char d : delimiters) {
        if (!y || y->starts_with(d)) wrap(Op::Front, d, y ? Witness(y->substr(1)) : y);
        if (!y || y->ends_with(d)) wrap(Op::Back, d, y ? Witness(y->substr(0, y->size() - 1)) : y);
        if (!y || (y->find(d) != std::string_view::npos && !y->starts_with(d) && !y->ends_with(d))) {
            wrap(Op::Fuse, d, y ? Witness(y->substr(0, y->find(d))) : y);
        }
    }
    return all;
}

/// The StructOps with exactly `operators` operators.
Candidates structural(int operators, std::string_view delimiters, Witness y) {
    Candidates all;
    const Witness line = y ? Witness(split::first_line(*y)) : y;
    for (const Combiner& b : recursive(operators - 1, delimiters, line)) all.push_back(make(Op::Stitch, {b}));
    for (const char d : delimiters) {
        const auto row = line ? combine::split_row(*line, d) : std::nullopt;
        if (line && !row) continue;
        const Witness head = row ? Witness(row->head) : std::nullopt;
        const Witness tail = row ? Witness(row->tail) : std::nullopt;
        for (int left = 1; left < operators - 1; ++left) {
            const Candidates tails = recursive(operators - 1 - left, delimiters, tail);
            for (const Combiner& b1 : recursive(left, delimiters, head)) {
                for (const Combiner& b2 : tails) all.push_back(make(Op::Stitch2, d, {b1, b2}));
            }
        }
        for (const Combiner& b : recursive(operators - 1, delimiters, head)) all.push_back(make(Op::Offset, d, {b}));
    }
    return all;
}

/// Every list of `length` of the operators; none if there would be too many.
std::vector<Candidates> lists_of(const std::vector<Op>& ops, size_t length) {
    std::vector<Candidates> lists(1);
    for (size_t i = 0; i < length; ++i) {
        if (lists.size() * ops.size() > kMostLists) return {};
        std::vector<Candidates> longer;
        for (const Candidates& list : lists) {
            for (const Op op : ops) longer.emplace_back(list).push_back(make(op));
        }
        lists = std::move(longer);
    }
    return lists;
}

std::vector<Op> ways_to_join_numbers(const reading::Memory& memory) {
    if (memory.totals && !memory.extremes) return {Op::Sum};
    if (memory.extremes && !memory.totals) return {Op::Max, Op::Min, Op::Second};
    return {Op::Sum, Op::Max, Op::Min};
}

int class_of(const Combiner& g) {
    return g.op <= Op::Fuse ? 0 : g.op <= Op::Offset ? 1 : 2;
}

}  // namespace

Candidates all_candidates(int size, std::string_view delimiters, Witness witness) {
    Candidates all;
    const auto add = [&](const Candidates& some) {
        for (const bool swapped : {false, true}) {
            for (const Combiner& g : some) all.emplace_back(g).swapped = swapped;
        }
    };
    for (int operators = 1; operators <= size - 2; ++operators) add(recursive(operators, delimiters, witness));
    for (int operators = 2; operators <= size - 2; ++operators) add(structural(operators, delimiters, witness));
    if (size >= 3) add({make(Op::Merge), make(Op::Rerun)});
    return all;
}

Candidates further_candidates(std::string_view witness, const reading::Reading& reading) {
    Candidates all;
    const std::string_view line = split::first_line(witness);
    const size_t digits = std::min(line.find_first_not_of(' '), line.size());
    if (const size_t end = line.find_first_not_of("0123456789", digits);
        end != std::string_view::npos && end > digits) {
        if (kDelimiters.find(line[end]) == std::string_view::npos) {
            all.push_back(make(Op::Offset, line[end], {make(Op::Add)}));
        }
        all.push_back(make(Op::Numbered, line[end]));
    }
    const std::vector<Op> ops = ways_to_join_numbers(reading.memory);
    std::vector<Op> with_constants = ops;
    with_constants.push_back(Op::Same);
    const size_t slots = combine::form_of(witness, false).numbers.size();
    for (const Op form : {Op::Numbers, Op::Columns}) {
        for (const Op op : ops) all.push_back(make(form, {make(op)}));
        for (Candidates& list : lists_of(with_constants, slots)) {
            if (std::ranges::count(list, list.empty() ? Combiner() : list[0]) < std::ssize(list)) {
                all.push_back(make(form, std::move(list)));
            }
        }
    }
    for (size_t values = 1; values <= kMostTableValues; ++values) {
        for (const char d : std::string_view(" \t,:;|=")) {
            if (line.find(d) == std::string_view::npos) continue;
            for (const Candidates& list : lists_of(ops, values)) {
                for (const Op table : {Op::Keyed, Op::Counted}) all.push_back(make(table, d, list));
            }
        }
    }
    return all;
}

Combiner composite(const Candidates& plausible, const std::vector<std::string_view>& outputs) {
    // Domains are told apart on outputs that have lost an end.
    std::vector<std::string_view> uncovered;
    for (const std::string_view y : outputs) {
        if (!y.empty()) uncovered.insert(uncovered.end(), {y, y.substr(1), y.substr(0, y.size() - 1)});
    }
    Candidates members;
    for (const Combiner& g : plausible) {
        if (!members.empty() && (class_of(g) != class_of(members[0]) || class_of(g) == 2)) continue;
        const size_t covered = std::erase_if(uncovered, [&](std::string_view y) { return combine::legal(g, y); });
        if (members.empty() || covered > 0) members.push_back(g);
    }
    return members.size() == 1 ? members[0] : make(Op::Either, std::move(members));
}

}  // namespace kq::synth
