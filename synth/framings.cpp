#include "synth/framings.hpp"

#include <algorithm>
#include <numeric>

#include "synth/joins.hpp"

namespace kq::synth {
namespace {

using combine::Flow;
using combine::Op;

constexpr size_t kLongestContext = 2000;
constexpr size_t kProposedCounts = 3;

bool covers_neighbours(const reading::Memory& memory, const combine::Law& law, bool paper_only) {
    const combine::Priming& priming = law.priming;
    // The paper has no priming, and takes `sed 5q` for a rerun once probes have passed line 5.
    const bool keeps_head = paper_only && (law.combiner.op == Op::Rerun || law.combiner.op == Op::First);
    return (keeps_head || priming.head_lines >= memory.head_lines) && priming.before_lines >= memory.before_lines &&
           law.record_lines % memory.period == 0;
}

}  // namespace

std::vector<combine::Law> framings(Experimenter& experimenter, bool paper_only) {
    if (paper_only) return {combine::Law()};
    const reading::Memory& memory = experimenter.reading().memory;
    const bool reduces = memory.totals || memory.extremes;
    std::vector<combine::Law> all;
    const auto add = [&](size_t head, size_t before, size_t period) {
        period = std::lcm(period, memory.period);
        const auto whole_records = [&](size_t lines) { return (lines + period - 1) / period * period; };
        head = whole_records(std::max<size_t>(head, memory.head_lines));
        before = whole_records(std::max<size_t>(before, memory.before_lines));
        combine::Law law;
        law.record_lines = period;
        if (head + before > 0) {
            law.priming = {true, static_cast<uint32_t>(head), static_cast<uint32_t>(before), !reduces};
        }
        const auto same = [&](const combine::Law& other) { return print(other) == print(law); };
        if (std::ranges::none_of(all, same)) all.push_back(law);
    };
    add(0, 0, 1);
    add(0, 1, 1);
    std::vector<size_t> counts = experimenter.thresholds();
    std::erase_if(counts, [](size_t count) { return count > kLongestContext; });
    if (counts.size() > kProposedCounts) counts.erase(counts.begin(), counts.end() - kProposedCounts);
    counts.insert(counts.begin(), 1);
    for (const size_t count : counts) {
        add(count, 0, 1);
        add(0, 0, count);
        add(0, count, 1);
    }
    add(0, 2, 1);
    add(1, 1, 1);
    for (const size_t period : {2, 4}) add(0, 0, period);
    return all;
}

bool allows(Experimenter& experimenter, const combine::Law& law, bool paper_only) {
    const reading::Memory& memory = experimenter.reading().memory;
    const combine::Combiner& g = law.combiner;
    const Flow flow = combine::flow_of(g);
    const combine::Priming& priming = law.priming;
    if (!covers_neighbours(memory, law, paper_only)) return false;
    if (priming.primed && flow != (priming.drops_output ? Flow::Concat : Flow::Reduce)) return false;
    if (law.record_lines > 1 && flow != Flow::Concat && (flow != Flow::Reduce || memory.period == 1)) return false;
    // Some piece must see each seam, or disorder there would go unreported.
    if (!paper_only && experimenter.generator().input_kind() == InputKind::Sorted && priming.before_lines == 0)
        return false;
    if (memory.hash_order && !law.unordered) return false;
    if (memory.pads_numbers && g.op != Op::Columns) return false;
    if (memory.seen_set && flow != Flow::Rerun) return false;
    if (memory.numbers_lines && flow != Flow::Shift) return false;
    if (memory.totals && flow != Flow::Reduce) return false;
    if (memory.extremes && flow != Flow::Reduce && flow != Flow::Rerun) return false;
    if (!(paper_only && memory.extremes) && !joins_as_kept(g, memory)) return false;
    // A line that several pieces are run behind would be counted by each.
    if (memory.totals && (priming.before_lines > 0 || priming.head_lines > memory.head_lines)) return false;
    // Behind the line before, whatever it does at an end is dropped with the context's output, or noticed.
    if (memory.acts_at_ends && flow != Flow::Reduce && flow != Flow::Rerun) return priming.before_lines > 0;
    return true;
}

}  // namespace kq::synth
