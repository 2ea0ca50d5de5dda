#include "synth/evidence.hpp"

#include <algorithm>
#include <set>

#include "combine/numbers.hpp"
#include "combine/semantics.hpp"

namespace kq::synth {
namespace {

using combine::Combiner;
using combine::Flow;
using combine::Op;

constexpr size_t kComparedOutputs = 8;

std::set<std::string_view> distinct_outputs(const std::vector<Observation>& seen) {
    std::set<std::string_view> outputs;
    for (const Observation& observation : seen) {
        for (const combine::Partial& partial : observation.partials) outputs.insert(partial.output);
    }
    return outputs;
}

/// For each number of the outputs, whether it is the same in all. Empty if they don't all hold as many.
std::vector<bool> unmoved_numbers(const std::set<std::string_view>& outputs) {
    if (outputs.empty()) return {};
    const combine::Form first = combine::form_of(*outputs.begin(), false);
    std::vector<bool> unmoved(first.numbers.size(), true);
    for (const std::string_view output : outputs) {
        const combine::Form form = combine::form_of(output, false);
        if (form.numbers.size() != unmoved.size()) return {};
        for (size_t i = 0; i < unmoved.size(); ++i) {
            if (form.numbers[i].number != first.numbers[i].number) unmoved[i] = false;
        }
    }
    return unmoved;
}

bool joins_numbers(const Combiner& g) {
    const bool is_arithmetic = g.op == Op::Add || g.op == Op::Sum || g.op == Op::Min || g.op == Op::Max;
    return is_arithmetic || std::ranges::any_of(g.children, joins_numbers);
}

bool is_plain_reduction(const combine::Law& law) {
    return combine::flow_of(law.combiner) == Flow::Reduce && !law.unordered;
}

}  // namespace

bool drops_a_side(const Combiner& combiner) {
    if (combine::flow_of(combiner) != Flow::Reduce) return false;
    return combiner.op == Op::First || combiner.op == Op::Second ||
           std::ranges::any_of(combiner.children, drops_a_side);
}

bool discards_output(const Combiner& combiner) {
    return combiner.op == Op::Rerun || drops_a_side(combiner);
}

void pin_unmoved_numbers(std::vector<combine::Law>& laws, const std::vector<Observation>& seen) {
    if (laws.empty() || !is_plain_reduction(laws[0]) || !joins_numbers(laws[0].combiner)) return;
    const std::vector<bool> unmoved = unmoved_numbers(distinct_outputs(seen));
    if (std::ranges::count(unmoved, true) == 0) return;
    std::erase_if(laws, [&](const combine::Law& law) {
        const Combiner& g = law.combiner;
        const bool has_list = (g.op == Op::Numbers || g.op == Op::Columns) && g.children.size() == unmoved.size();
        return !has_list ||
               !std::ranges::equal(g.children, unmoved, {}, [](const Combiner& one) { return one.op == Op::Same; });
    });
}

bool may_disagree(const std::vector<combine::Law>& laws, const std::vector<Observation>& seen) {
    if (!is_plain_reduction(laws[0])) return false;
    const std::set<std::string_view> all = distinct_outputs(seen);
    std::vector<std::string_view> outputs;
    size_t index = 0;
    for (const std::string_view output : all) {
        if (index++ % (all.size() / kComparedOutputs + 1) == 0) outputs.push_back(output);
    }
    for (const std::string_view y1 : outputs) {
        for (const std::string_view y2 : outputs) {
            const auto chosen = combine::evaluate(laws[0].combiner, {y1}, {y2});
            const auto differs = [&](const combine::Law& law) {
                const auto other = is_plain_reduction(law) ? combine::evaluate(law.combiner, {y1}, {y2}) : chosen;
                return other && other != chosen;
            };
            if (chosen && std::ranges::any_of(laws, differs)) return true;
        }
    }
    return false;
}

int confirmed_status(Prober& prober, const combine::Law& law, const std::vector<Observation>& seen) {
    const auto mixed = std::ranges::find_if(seen, [](const Observation& one) {
        return one.kind == Observation::Kind::Sound && !one.with_status.empty() && !one.without_status.empty();
    });
    if (mixed == seen.end()) return 0;
    // A piece keeps its status only behind lines that have it too.
    const std::string context = law.priming.before_lines > 0 ? mixed->with_status : "";
    for (const Experiment& pieces : {Experiment{mixed->with_status, mixed->without_status},
                                     Experiment{mixed->without_status + context, mixed->with_status}}) {
        const Observation observation = observe(prober, law, {mixed->head + pieces[0], pieces[1]});
        const bool is_mixed = !observation.with_status.empty() && !observation.without_status.empty();
        if (observation.kind != Observation::Kind::Sound || !is_mixed) return 0;
    }
    return mixed->nothing_status;
}

}  // namespace kq::synth
