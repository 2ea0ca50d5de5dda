#include "synth/sufficiency.hpp"

#include <algorithm>

#include "combine/row.hpp"
#include "split/lines.hpp"

namespace kq::synth {
namespace {

using combine::Op;
using Pairs = std::vector<std::pair<std::string_view, std::string_view>>;

bool is_telling(std::string_view text) {
    return text.find_first_not_of("\n\t ,0") != std::string_view::npos;
}

/// E_rec: the two sides differ somewhere, and each holds something other than delimiters and zeros somewhere.
bool enough_for_recursive(const Pairs& pairs) {
    return std::ranges::any_of(pairs, [](const auto& pair) { return pair.first != pair.second; }) &&
           std::ranges::any_of(pairs, [](const auto& pair) { return is_telling(pair.first); }) &&
           std::ranges::any_of(pairs, [](const auto& pair) { return is_telling(pair.second); });
}

/// E_struct: a telling line stood on both sides of a seam with another behind it, and a table's heads meet E_rec.
bool enough_for_stitch(const combine::Combiner& g, const Pairs& pairs) {
    bool joined = false;
    Pairs heads;
    for (auto [y1, y2] : pairs) {
        const std::string_view last = split::last_line(y1);
        const std::string_view first = split::take_bare_line(y2);
        joined = joined || (last == first && is_telling(last) && !split::first_line(y2).empty());
        const auto r1 = combine::split_row(last, g.delimiter);
        const auto r2 = combine::split_row(first, g.delimiter);
        if (r1 && r2 && r1->tail == r2->tail) heads.emplace_back(r1->head, r2->head);
    }
    return joined && (g.op != Op::Stitch2 || enough_for_recursive(heads));
}

}  // namespace

bool sufficient(const combine::Law& law, const std::vector<Observation>& observations) {
    Pairs pairs;
    for (const Observation& observation : observations) {
        const auto& partials = observation.partials;
        for (size_t i = 1; i < partials.size(); ++i) pairs.emplace_back(partials[i - 1].output, partials[i].output);
    }
    // Past its head, a command may rightly print nothing more. Then different inputs stand in for the two sides.
    for (size_t i = 1; i < observations.size() && law.priming.head_lines > 0; ++i) {
        pairs.emplace_back(observations[i - 1].whole, observations[i].whole);
    }
    const bool stitches = combine::flow_of(law.combiner) == combine::Flow::Stitch;
    return enough_for_recursive(pairs) && (!stitches || enough_for_stitch(law.combiner, pairs));
}

}  // namespace kq::synth
