// Whether one table may be printed under the keys of another, as in `for (k in count) print k, count[k], sum[k]`.
// A piece prints only the keys that it has put in `count`, so what it has added to `sum` under any other would be lost.

#include <algorithm>

#include "reading/awk/analysis.hpp"

namespace kq::reading::awk {
namespace {

/// An Update's kids are its subscripts, and then its operand.
bool same_key(const Node& one, const Node& other) {
    return std::equal(one.kids.begin(), one.kids.end() - 1, other.kids.begin(), other.kids.end() - 1);
}

/// Whether the statement always runs to its end, and leaves each key as it was.
bool keeps_keys(const Node& statement) {
    bool jumps = false;
    walk(statement, [&](const Node& node) { jumps = jumps || node.kind == Kind::Jump; });
    return !jumps && is_pure(statement);
}

/// `sure` are the updates of `outer` that run whenever `node` does.
bool is_covered(const Node& node, const std::string& outer, const std::string& inner, std::vector<const Node*> sure) {
    if (node.is(Kind::Update, inner)) {
        return std::ranges::any_of(sure, [&](const Node* update) { return same_key(*update, node); });
    }
    if (node.kind == Kind::Block && keeps_keys(node)) {
        for (const Node& kid : node.kids) {
            if (kid.is(Kind::Update, outer)) sure.push_back(&kid);
        }
    }
    return std::ranges::all_of(node.kids, [&](const Node& kid) { return is_covered(kid, outer, inner, sure); });
}

}  // namespace

bool has_keys_of(const Program& program, const std::string& outer, const std::string& inner) {
    return outer == inner || is_covered(program.main, outer, inner, {});
}

}  // namespace kq::reading::awk
