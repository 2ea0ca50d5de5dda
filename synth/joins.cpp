#include "synth/joins.hpp"

#include <algorithm>
#include <optional>

namespace kq::synth {
namespace {

using combine::Op;

void add_leaves(const combine::Combiner& g, std::vector<Op>& leaves) {
    if (g.children.empty()) leaves.push_back(g.op);
    for (const combine::Combiner& child : g.children) add_leaves(child, leaves);
}

std::optional<reading::Join> join_of(Op op) {
    switch (op) {
        case Op::Add:
        case Op::Sum: return reading::Join::Sum;
        case Op::Min: return reading::Join::Min;
        case Op::Max: return reading::Join::Max;
        default: return std::nullopt;
    }
}

}  // namespace

bool joins_as_kept(const combine::Combiner& combiner, const reading::Memory& memory) {
    if (!memory.totals && !memory.extremes) return true;
    std::vector<Op> leaves;
    add_leaves(combiner, leaves);
    const std::vector<reading::Join>& kept = memory.joins;
    if (kept.empty()) return std::ranges::none_of(leaves, [](Op op) { return join_of(op).has_value(); });

    const bool is_uniform = std::ranges::count(kept, kept[0]) == std::ssize(kept);
    // Among different joins, the digits of a constant could take the operator that is meant for their neighbour.
    const size_t constants = is_uniform ? std::erase(leaves, Op::Same) : 0;
    // A table takes what it doesn't join for a part of the key.
    const bool joins_all = constants == 0 && combiner.op != Op::Keyed && combiner.op != Op::Counted;
    if (is_uniform && joins_all) return std::ranges::all_of(leaves, [&](Op op) { return join_of(op) == kept[0]; });
    return std::ranges::equal(leaves, kept, {}, join_of);
}

}  // namespace kq::synth
