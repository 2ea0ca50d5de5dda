// A seam is where the law holds. The sample's layout proposes what the start of a record looks like, and how much of
// the input's head each piece may need. Each such framing is tried on runs of real records, and the first that has a
// combiner wins. `seqtk seq -a` gets "records at '@?+' concat" in this way, and `mlr --csv cut` "primed 1 0 concat".

#include "synth/record_search.hpp"

#include <algorithm>

#include "combine/numbers.hpp"
#include "split/context.hpp"
#include "split/layout.hpp"
#include "synth/candidates.hpp"
#include "synth/evidence.hpp"
#include "synth/real_runs.hpp"
#include "synth/sufficiency.hpp"
#include "synth/totals.hpp"

namespace kq::synth {
namespace {

using combine::Op;
using Kind = Observation::Kind;

bool is_plain(const combine::Law& framing) {
    return !framing.priming.primed && framing.records.is_any_line();
}

/// Each rule with no head, then with the header alone, and then with the header and a first record. Some programs
/// print their own header only once a record has come. In front of totals, a head may have no output to drop.
std::vector<combine::Law> record_framings(const split::Layout& layout, bool may_be_totals) {
    std::vector<combine::Law> all;
    for (split::Records rule : layout.rules) {
        all.push_back({.records = rule});
        rule.header_mark = layout.header_mark;
        const uint32_t header_lines = layout.header_mark != 0 ? 0 : 1;
        for (const uint32_t lines : {header_lines, header_lines + 1}) {
            if (may_be_totals) all.push_back({.priming = {true, lines, 0, false}, .records = rule});
            all.push_back({.priming = {true, lines, 0, true, lines > header_lines}, .records = rule});
        }
    }
    return all;
}

size_t largest_threshold(const reading::Reading& reading) {
    const std::vector<size_t> counts = reachable_thresholds(reading);
    return counts.empty() ? 0 : counts.back();
}

/// The experiments behind the glance and the contiguous one.
std::vector<Experiment> rearranged(RealRuns& runs, const reading::Reading& reading, const combine::Law& law) {
    std::vector<Experiment> experiments = runs.lengths(largest_threshold(reading));
    experiments.insert(experiments.begin(), {runs.twins(true), runs.backwards(), runs.fresh_values()});
    // They could put a fraction into a total, which is for a guard to find.
    if (law.combiner.op == Op::Concat) experiments.push_back(runs.rarities(reading.literals, true));
    return experiments;
}

/// Whether the pieces themselves printed enough, whatever their head did.
bool prints_enough(combine::Law law, const std::vector<Observation>& seen) {
    law.priming = {};
    return sufficient(law, seen);
}

class RecordSearch {
public:
    RecordSearch(Prober& prober, std::string_view sample) : prober_(prober), sample_(sample) {}

    RecordLaw run(bool lines_refuted) {
        const split::Layout layout = split::guess_layout(sample_);
        const bool outputs_may_join = compare_outputs(layout);
        reading_ = reading::read_command(prober_.command(), prober_.children());
        if (!reading_.veto.empty()) throw Refusal{{NoLaw::Veto, reading_.veto}};
        if (!outputs_may_join) throw Refusal{NoLaw::NoCombiner};
        std::vector<combine::Law> framings = record_framings(layout, !totals_.empty());
        if (lines_refuted) std::stable_partition(framings.begin(), framings.end(), is_plain);
        for (const combine::Law& proposed : framings) {
            const combine::Law framing = with_printing_head(prober_, proposed, sample_);
            RealRuns runs(prober_, sample_, framing);
            std::optional<combine::Law> law = runs.usable() ? synthesize(runs, framing) : std::nullopt;
            if (law && lines_refuted && is_plain(framing)) break;
            if (!law) continue;
            add_traits(runs, *law);
            law->priming = proposed.priming;
            return {std::move(*law), runs.reach()};
        }
        if (!tried_any_) throw Refusal{NoLaw::TooFewRecords, false};
        throw ran_soundly_ ? Refusal{NoLaw::NoCombiner} : Refusal{why_failed(failure_), false};
    }

private:
    /// Compares its outputs on a shorter and a longer start of the input. If they differ only in their numbers,
    /// they may be totals. Returns false if they look like digests, so that no framing can help.
    bool compare_outputs(const split::Layout& layout) {
        combine::Law likeliest{.records = layout.rules[0]};
        likeliest.records.header_mark = layout.header_mark;
        const RealRuns runs(prober_, sample_, likeliest);
        if (!runs.usable()) return true;
        const Experiment glance = runs.glance();
        prober_.prepare({glance[0], whole_of(glance)});
        const ProbeRun& shorter = prober_.run(glance[0]);
        const ProbeRun& longer = prober_.run(whole_of(glance));
        if (shorter.failed || longer.failed || longer.output.size() > kLongestTotals) return true;
        const combine::Form form = combine::form_of(longer.output, true);
        if (!form.numbers.empty() && form.skeleton == combine::form_of(shorter.output, true).skeleton) {
            totals_ = further_candidates(longer.output, {});
            std::erase_if(totals_, [](const auto& g) { return g.op != Op::Numbers && g.op != Op::Columns; });
            return true;
        }
        return shorter.output.size() != longer.output.size() || shorter.output == longer.output;
    }

    std::vector<combine::Law> candidates(const combine::Law& framing) const {
        std::vector<combine::Law> laws;
        if (framing.priming.drops_output) laws.push_back(framing);
        if (framing.priming.primed && framing.priming.drops_output) return laws;
        // A total needs no groups. Tried only at their seams, one that fails elsewhere would just meet fewer probes.
        if (framing.records.start == split::Records::Start::NewKey) return laws;
        for (const combine::Combiner& g : totals_) laws.emplace_back(framing).combiner = g;
        return laws;
    }

    /// Returns false once no law is left.
    bool filter_candidates(std::vector<combine::Law>& laws, std::vector<Observation>& seen,
                           const Experiment& experiment) {
        if (laws.empty()) return false;
        const Observation& observation = seen.emplace_back(observe(prober_, laws[0], experiment));
        if (observation.kind != Kind::Sound || observation.quit_early) return false;
        ran_soundly_ = true;
        std::erase_if(laws, [&](const combine::Law& law) { return !explains(prober_, law, observation); });
        return !laws.empty();
    }

    std::optional<combine::Law> synthesize(RealRuns& runs, const combine::Law& framing) {
        tried_any_ = true;
        if (const ProbeRun& run = prober_.run(whole_of(runs.glance())); run.failed) {
            failure_ = run;
            return std::nullopt;
        }
        ran_soundly_ = true;
        std::vector<combine::Law> laws = candidates(framing);
        std::vector<Observation> seen;
        if (!filter_candidates(laws, seen, runs.glance()) || !filter_candidates(laws, seen, runs.contiguous()))
            return std::nullopt;
        const auto is_silent = [](const combine::Partial& partial) { return partial.output.empty(); };
        if (std::all_of(seen.back().partials.begin() + 1, seen.back().partials.end(), is_silent)) {
            throw Refusal{NoLaw::TooLittleOutput, false};
        }
        for (const Experiment& experiment : rearranged(runs, reading_, laws[0])) {
            if (!filter_candidates(laws, seen, experiment)) return std::nullopt;
        }
        pin_unmoved_numbers(laws, seen);
        if (laws.empty() || !prints_enough(laws[0], seen) || may_disagree(laws, seen))
            throw Refusal{NoLaw::TooLittleOutput, false};
        if (!keeps_extremes(prober_, laws[0], runs.head(), runs.few_records())) return std::nullopt;
        laws[0].nothing_status = confirmed_status(prober_, laws[0], seen);
        return laws[0];
    }

    /// A piece on which the command fails is noticed, so only a silent difference needs a guard.
    bool tolerates(const RealRuns& runs, const combine::Law& law, const std::string& bytes) {
        return explains(prober_, law, observe(prober_, law, runs.tainted(bytes)));
    }

    void add_traits(const RealRuns& runs, combine::Law& law) {
        law.guard.no_nul = !tolerates(runs, law, std::string(1, '\0'));
        law.guard.only_utf8 = !tolerates(runs, law, "\xff");
        bound_totals(prober_, law, runs.head(), runs.unit());
        const std::string input = runs.head() + runs.few_records();
        law.any_feed = prober_.run_afresh(input, {.input_is_file = true}).same_as(prober_.run(input));
        law.dies_of_sigpipe = prober_.dies_of_sigpipe(input);
    }

    static constexpr size_t kLongestTotals = 4 << 10;

    Prober& prober_;
    std::string_view sample_;
    reading::Reading reading_;
    Candidates totals_;
    ProbeRun failure_;
    bool tried_any_ = false;
    bool ran_soundly_ = false;
};

}  // namespace

RecordLaw search_records(Prober& prober, std::string_view sample, bool lines_refuted) {
    if (looks_binary(sample)) throw Refusal{NoLaw::Binary, false};
    return RecordSearch(prober, sample).run(lines_refuted);
}

combine::Law with_printing_head(Prober& prober, combine::Law law, std::string_view sample) {
    constexpr uint32_t kGrowth = 8;
    for (uint32_t lines = law.priming.head_lines; law.priming.head_must_print; lines *= kGrowth) {
        const size_t end = split::Context(lines, 0, law.records).pass(split::text_in(sample));
        if (end > sample.size() / 2) break;
        const ProbeRun& run = prober.run(std::string(sample.substr(0, end)));
        if (run.failed) break;
        if (run.output.empty()) continue;
        law.priming.head_lines = lines;
        break;
    }
    return law;
}

bool confirm_on_records(Experimenter& experimenter, const combine::Law& law, std::string_view sample) {
    Prober& prober = experimenter.prober();
    RealRuns runs(prober, sample, law);
    if (!runs.usable() || law.guard.refuses_input(sample)) return false;
    const size_t count = largest_threshold(experimenter.reading());
    std::vector<Observation> seen;
    const auto check = [&](const Experiment& experiment) {
        const Observation& observation = seen.emplace_back(observe(prober, law, experiment));
        if (explains(prober, law, observation) && (!observation.quit_early || count > 0)) return;
        throw Refusal{NoLaw::NoCombiner, true, os::Stop::None, Prospect::LongerRecords};
    };
    check(runs.contiguous());
    check(runs.twins(false));
    check(runs.rarities(experimenter.reading().literals, false));
    // The invented lines have passed each count. Real ones show a command that gives up on garbage.
    if (discards_output(law.combiner)) check(runs.lengths(0)[0]);
    return !discards_output(law.combiner) || prints_enough(law, seen);
}

}  // namespace kq::synth
