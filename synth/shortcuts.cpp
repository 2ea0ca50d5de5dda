#include "synth/shortcuts.hpp"

#include <algorithm>

#include "combine/row.hpp"
#include "split/lines.hpp"

namespace kq::synth {
namespace {

using combine::Flow;

constexpr size_t kManyRepeats = 1009;

/// Distinct lines, and how often each is to stand.
struct Repetition {
    Lines lines;
    std::map<std::string, size_t> counts;

    std::string in_runs() const { return expanded(lines); }

    std::string expanded(const Lines& some) const {
        std::string text;
        for (const std::string& line : some) {
            const auto count = counts.find(line);
            for (size_t i = 0; count != counts.end() && i < count->second; ++i) (text += line) += '\n';
        }
        return text;
    }
};

Repetition repetition_for(Experimenter& experimenter) {
    InputGenerator& generator = experimenter.generator();
    Repetition repetition;
    for (const std::string& line : split::bare_lines_of(whole_of(generator.edges()) + experimenter.seed()[1])) {
        const size_t count = repetition.lines.size() == 2 ? kManyRepeats : 1 + generator.below(3) * generator.below(7);
        if (repetition.counts.emplace(line, count).second) repetition.lines.push_back(line);
    }
    return repetition;
}

/// What `once` becomes if each line's count of 1 is replaced. Nothing if it isn't the lines behind counts of 1.
std::optional<std::string> recounted(std::string_view once, const Repetition& repetition, char delimiter) {
    std::string text;
    for (const std::string& line : repetition.lines) {
        const auto row = combine::split_row(split::take_bare_line(once), delimiter);
        if (!row || row->head != "1" || row->tail != line) return std::nullopt;
        combine::append_padded(text, *row, std::to_string(repetition.counts.at(line)));
        text += delimiter + line + '\n';
    }
    return once.empty() ? std::optional(text) : std::nullopt;
}

bool only_picks_lines(std::string_view output, std::string_view input) {
    const auto all = split::parts_of(input, '\n');
    const std::set<std::string_view> known(all.begin(), all.end());
    return std::ranges::all_of(split::parts_of(output, '\n'), [&](auto line) { return known.contains(line); }) &&
           (output.empty() || output.ends_with('\n'));
}

}  // namespace

combine::Repeats probe_repeats(Experimenter& experimenter, const combine::Law& law) {
    const Flow flow = combine::flow_of(law.combiner);
    // Which of several equal extremes is kept may depend on where the repeats stand.
    if (!experimenter.has_input() || experimenter.reading().memory.extremes || law.priming.primed)
        return combine::Repeats::Matter;
    Prober& prober = experimenter.prober();
    const Repetition repetition = repetition_for(experimenter);
    const std::string distinct = split::join_lines(repetition.lines);
    const std::string scattered = distinct + split::join_lines({repetition.lines.rbegin(), repetition.lines.rend()}) +
                                  repetition.expanded(split::bare_lines_of(experimenter.seed()[1]));
    prober.prepare({distinct, repetition.in_runs()});
    const ProbeRun& once = prober.run(distinct);
    const ProbeRun& often = prober.run(repetition.in_runs());
    if (once.failed || often.failed || once.status != 0 || often.status != 0 || once.output.empty()) {
        return combine::Repeats::Matter;
    }
    if (flow == Flow::Stitch) {
        if (often.output == once.output) return combine::Repeats::Squeezed;
        const bool counts = recounted(once.output, repetition, law.combiner.delimiter) == often.output;
        return counts ? combine::Repeats::Counted : combine::Repeats::Matter;
    }
    if (flow != Flow::Merge && flow != Flow::Rerun) return combine::Repeats::Matter;
    if (often.output == once.output)
        return prober.run(scattered).same_as(once) ? combine::Repeats::Ignored : combine::Repeats::Matter;
    const bool copied = flow == Flow::Merge && once.output.size() == distinct.size() &&
                        often.output == repetition.expanded(split::bare_lines_of(once.output));
    return copied ? combine::Repeats::Copied : combine::Repeats::Matter;
}

bool probe_selection(Prober& both, Experimenter& taker, std::string_view sample) {
    const reading::Reading& reading = taker.reading();
    const reading::Memory& memory = reading.memory;
    const bool remembers = memory.period > 1 || memory.before_lines > 0 || memory.numbers_lines || memory.totals ||
                           memory.seen_set || memory.hash_order;
    if (!reading.veto.empty() || remembers || !taker.has_input()) return false;
    InputGenerator& generator = taker.generator();
    const std::vector<size_t> counts = taker.thresholds();
    const size_t count = counts.empty() ? 50 : counts.back();
    const std::string& rich = taker.seed()[1];
    std::vector<Experiment> experiments{
        {generator.of_length(2 * count + 3), generator.of_length(1), generator.of_length(count + 1), rich},
        {rich, rich, generator.of_length(std::max<size_t>(count / 2, 1))},
        generator.edges()};
    if (sample.ends_with('\n')) experiments.push_back({std::string(sample), rich});
    combine::Law law;
    law.combiner = combine::make(combine::Op::Rerun);
    bool dropped = false;
    for (const Experiment& experiment : experiments) {
        if (!holds(both, law, experiment)) return false;
        const std::string whole = whole_of(experiment);
        const ProbeRun& run = both.run(whole);
        if (run.status != 0 || !only_picks_lines(run.output, whole)) return false;
        dropped = dropped || (!run.output.empty() && run.output.size() < whole.size());
    }
    return dropped;
}

}  // namespace kq::synth
