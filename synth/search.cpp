// The paper's algorithm, under its own names. It starts from every candidate combiner (AllCandidates), runs the command
// on pieces of invented input and on their concatenation, and drops each candidate that doesn't turn the pieces'
// outputs into the whole's (FilterCandidates). For `wc -l`, the outputs 3 and 4 against a whole of 7 leave those that
// add.
//
// Beyond the paper, fixed experiments come first, since they settle most commands in a few dozen runs. Inputs are
// mutated (GetEffectiveInputs) only while the evidence is too thin or two candidates still differ. All this is done
// once for each *framing*: a way to cut the pieces and to prime them with earlier lines.

#include "synth/search.hpp"

#include <algorithm>

#include "reading/known_commands.hpp"
#include "synth/candidates.hpp"
#include "synth/evidence.hpp"
#include "synth/framings.hpp"
#include "synth/plain_locale.hpp"
#include "synth/sufficiency.hpp"

namespace kq::synth {
namespace {

using combine::Combiner;
using combine::Flow;
using combine::Op;
using Laws = std::vector<combine::Law>;

constexpr int kMostRounds = 4;
constexpr int kStepsInARound = 2;

bool spawns(const Combiner& g) {
    return g.op == Op::Rerun || g.op == Op::Merge;
}

bool is_table(const Combiner& g) {
    return g.op == Op::Keyed || g.op == Op::Counted;
}

/// The search for one command, on one kind of input.
class Search {
public:
    Search(Experimenter& experimenter, const Options& options)
        : experimenter_(experimenter), prober_(experimenter.prober()), options_(options) {}

    Laws run() {
        const std::vector<combine::Law> ways = framings(experimenter_, options_.paper_only);
        for (const combine::Law& framing : ways) {
            if (Laws laws = synthesize(framing, pure_candidates(framing)); !laws.empty()) return laws;
            if (&framing != ways.data()) continue;
            if (Laws laws = synthesize(framing, merges(framing)); !laws.empty()) return laws;
        }
        combine::Law rerun = ways.front();
        rerun.combiner = combine::make(Op::Rerun);
        return synthesize(rerun, {rerun});
    }

    /// Why run() found no law.
    Refusal failure() const {
        return lacks_output_ ? too_little_output()
                             : Refusal{NoLaw::NoCombiner, true, os::Stop::None, Prospect::LongerRecords};
    }

private:
    static Refusal too_little_output() { return {NoLaw::TooLittleOutput, false, os::Stop::None, Prospect::AnyRecords}; }

    /// An output whose first line isn't empty, to prune candidates by.
    std::string_view witness(const combine::Law& framing) {
        const Observation seed = observe(prober_, framing, experimenter_.seed());
        std::string_view y = seed.whole;
        if (y.find_first_not_of('\n') == std::string_view::npos) return y;
        return y.substr(y.find_first_not_of('\n'));
    }

    Laws pure_candidates(const combine::Law& framing) {
        Candidates candidates{combine::make(Op::Concat)};
        if (!framing.priming.primed || !framing.priming.drops_output) {
            const std::string_view y = witness(framing);
            candidates = all_candidates(options_.size, kDelimiters, y);
            std::erase_if(candidates, spawns);
            if (!options_.paper_only) {
                // A total of fields may be negative, which `add` doesn't cover.
                if (!experimenter_.reading().summed.fields.empty()) candidates.clear();
                for (Combiner& g : further_candidates(y, experimenter_.reading())) candidates.push_back(std::move(g));
            }
        }
        Laws laws;
        for (Combiner& g : candidates) {
            combine::Law& law = laws.emplace_back(framing);
            law.unordered = is_table(g);
            law.combiner = std::move(g);
        }
        return laws;
    }

    /// A merge is proposed with the flags that the command, or a child, gives to a program that may take -m.
    Laws merges(const combine::Law& framing) {
        const os::Command& command = prober_.command();
        std::vector<std::vector<std::string>> calls = prober_.children();
        calls.emplace_back(command.argv).insert(calls.back().begin(), command.program);
        Laws laws;
        for (const std::vector<std::string>& call : calls) {
            if (call.size() < 2 || !reading::may_merge(call[0])) continue;
            combine::Law& law = laws.emplace_back(framing);
            law.merging.program = os::resolve(command.directory, call[0]);
            law.combiner = combine::make(Op::Merge);
            law.combiner.flags.assign(call.begin() + 2, call.end());
            if (call.back() == "-") law.combiner.flags.pop_back();
        }
        return laws;
    }

    /// The paper's FilterCandidates. Returns how many it has dropped.
    size_t filter_candidates(Laws& laws, const Observation& observation) {
        // A command that gives up on invented lines fits `first`, whatever it does with its own kind of input.
        const bool gave_up = observation.quit_early && !experimenter_.is_read() && experimenter_.thresholds().empty();
        return std::erase_if(laws,
                             [&](const combine::Law& law) { return gave_up || !explains(prober_, law, observation); });
    }

    /// The paper's GetEffectiveInputs: follows the mutation whose inputs eliminate the most candidates, or else the
    /// one that makes the command print the most.
    void get_effective_inputs(const combine::Law& framing, Laws& laws, std::vector<Observation>& seen, Shape shape) {
        for (int step = 0; step < kStepsInARound && !laws.empty(); ++step) {
            const Laws before = laws;
            std::pair<size_t, size_t> best_score;
            Shape best = shape;
            std::string previous = experimenter_.generator().generate(shape);
            for (size_t mutation = 0; mutation < kMutations; ++mutation) {
                const Shape mutated = mutate_shape(shape, mutation);
                std::string piece = experimenter_.generator().generate(mutated);
                const Observation& observation =
                    seen.emplace_back(observe(prober_, framing, experimenter_.arranged({previous, piece})));
                Laws left = before;
                const std::pair score(filter_candidates(left, observation),
                                      observation.whole.size() * 16 / piece.size());
                if (score.first > 0) {
                    filter_candidates(laws, observation);
                    experimenter_.remember({previous, piece});
                }
                if (score > best_score) std::tie(best_score, best) = std::tie(score, mutated);
                previous = std::move(piece);
            }
            shape = best;
        }
    }

    /// A reading says how a program joins each number. For any other, the probes must.
    bool weighs_numbers() const { return !experimenter_.is_read() && !options_.paper_only; }

    /// Whether two of the laws differ in how they join some number, and the reading doesn't say which is meant.
    bool ambiguous(Laws laws, const std::vector<Observation>& seen) const {
        if (weighs_numbers()) {
            pin_unmoved_numbers(laws, seen);
            if (laws.empty() || may_disagree(laws, seen)) return true;
        }
        const Combiner& best = laws[0].combiner;
        const reading::Memory& memory = experimenter_.reading().memory;
        if (best.op < Op::Numbers || needs_input_lines(best) || (memory.totals && !memory.extremes)) return false;
        return std::any_of(laws.begin() + 1, laws.end(), [&](const combine::Law& law) {
            const Combiner& g = law.combiner;
            return g.op == best.op && g.delimiter == best.delimiter &&
                   (!is_table(g) || g.children.size() == best.children.size());
        });
    }

    /// The paper's Synthesize: those of the laws, which share one framing, that explain everything.
    Laws synthesize(const combine::Law& framing, Laws laws) {
        std::erase_if(laws, [&](const combine::Law& law) { return !allows(experimenter_, law, options_.paper_only); });
        if (laws.empty()) return laws;
        // Most laws die here, before the other experiments are designed.
        filter_candidates(laws, observe(prober_, framing, experimenter_.seed()));
        if (laws.empty()) return laws;
        const bool frugal = framing.priming.before_lines > 0 || spawns(laws[0].combiner);
        std::vector<Observation> seen;
        size_t sound = 0;
        std::vector<Experiment> experiments = experimenter_.experiments(frugal);
        if (std::ranges::any_of(laws, [](const combine::Law& law) { return drops_a_side(law.combiner); })) {
            for (Experiment& experiment : experimenter_.short_ends()) experiments.push_back(std::move(experiment));
        }
        for (const Experiment& experiment : experiments) {
            const Observation& observation =
                seen.emplace_back(observe(prober_, framing, experimenter_.fitted(experiment, framing)));
            sound += observation.kind == Observation::Kind::Sound ? 1 : 0;
            filter_candidates(laws, observation);
            if (laws.empty()) return laws;
        }
        const bool mostly_sound = sound * 3 >= seen.size() * 2;
        const auto settled = [&] { return sufficient(laws[0], seen) && !ambiguous(laws, seen); };
        for (int round = 0; round < kMostRounds && (!settled() || (options_.paper_only && !frugal)); ++round) {
            const size_t count = laws.size();
            get_effective_inputs(framing, laws, seen, mutate_shape({}, experimenter_.generator().below(kMutations)));
            if (laws.empty()) return laws;
            if (laws.size() == count) break;  // the paper's MakingProgress
        }
        if (!mostly_sound || !settled()) {
            lacks_output_ = true;
            // With nothing to go by, the other framings would fare no better.
            if (laws[0].combiner == combine::make(Op::Concat)) throw too_little_output();
            return {};
        }
        finish(laws, seen);
        return laws;
    }

    void finish(Laws& laws, const std::vector<Observation>& seen) const {
        std::vector<std::string_view> outputs;
        outputs.reserve(seen.size());
        for (const Observation& observation : seen) outputs.push_back(observation.whole);
        if (weighs_numbers()) pin_unmoved_numbers(laws, seen);
        laws[0].nothing_status = confirmed_status(prober_, laws[0], seen);
        laws[0].program_read = experimenter_.is_read();
        // If every probed line was printed, a count of outputs looks like the line number. This one is right for both.
        const auto numbered =
            std::ranges::find(laws, Op::Numbered, [](const combine::Law& law) { return law.combiner.op; });
        if (laws[0].combiner.op == Op::Offset && numbered != laws.end() && !experimenter_.reading().languages.empty()) {
            laws[0].combiner = combine::make(Op::Renumbered, numbered->combiner.delimiter);
        }
        if (combine::flow_of(laws[0].combiner) != Flow::Reduce) return;
        Candidates plausible;
        for (const combine::Law& law : laws) plausible.push_back(law.combiner);
        laws[0].combiner = composite(plausible, outputs);
    }

    Experimenter& experimenter_;
    Prober& prober_;
    const Options& options_;
    bool lacks_output_ = false;
};

}  // namespace

std::vector<combine::Law> search(Experimenter& experimenter, const Options& options) {
    const reading::Reading& reading = experimenter.reading();
    if (!reading.veto.empty()) throw Refusal{{NoLaw::Veto, reading.veto}};
    if (!experimenter.has_input())
        throw Refusal{NoLaw::FailsOnInventedInput, false, os::Stop::None, Prospect::AnyRecords};
    experimenter.thresholds();
    Prober& prober = experimenter.prober();
    if (prober.run(experimenter.seed()[0]).unread == experimenter.seed()[0].size()) throw Refusal{NoLaw::IgnoresStdin};
    if (!prober.run_afresh(experimenter.seed()[0]).same_as(prober.run(experimenter.seed()[0]))) {
        throw Refusal{NoLaw::NotRepeatable};
    }
    Search search(experimenter, options);
    Laws laws = search.run();

    if (laws.empty()) throw search.failure();
    probe_traits(experimenter, laws[0]);
    return laws;
}

}  // namespace kq::synth
