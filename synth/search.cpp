#include "synth/search.hpp"

#include <algorithm>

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

/// The paper's search, for one command on one diet.
class Search {
public:
    Search(Study& study, const Options& options) : study_(study), prober_(study.prober()), options_(options) {}

    Laws run() {
        const std::vector<combine::Law> ways = framings(study_, options_.paper_only);
        for (const combine::Law& framing : ways) {
            if (Laws laws = settle(framing, pure_candidates(framing)); !laws.empty()) return laws;
            if (&framing != ways.data()) continue;
            if (Laws laws = settle(framing, merges(framing)); !laws.empty()) return laws;
        }
        combine::Law rerun = ways.front();
        rerun.combiner = combine::make(Op::Rerun);
        return settle(rerun, {rerun});
    }

    /// Why run() found no law.
    Refusal failure() const {
        return starved_ ? starvation() : Refusal{NoLaw::NoCombiner, true, os::Stop::None, Prospect::LongerRecords};
    }

private:
    static Refusal starvation() { return {NoLaw::TooLittleOutput, false, os::Stop::None, Prospect::AnyRecords}; }

    /// An output whose first line isn't empty, to prune candidates by.
    std::string_view witness(const combine::Law& framing) {
        const Observation seed = observe(prober_, framing, study_.seed());
        std::string_view y = seed.whole;
        if (y.find_first_not_of('\n') == std::string_view::npos) return y;
        return y.substr(y.find_first_not_of('\n'));
    }

    Laws pure_candidates(const combine::Law& framing) {
        Candidates candidates{combine::make(Op::Concat)};
        if (!framing.priming.primed || !framing.priming.drops_output) {
            const std::string_view y = witness(framing);
            candidates = enumerate(options_.size, kDelimiters, y);
            std::erase_if(candidates, spawns);
            if (!options_.paper_only) {
                // A total of fields may be negative, which `add` doesn't cover.
                if (!study_.reading().summed.fields.empty()) candidates.clear();
                for (Combiner& g : further_candidates(y, study_.reading())) candidates.push_back(std::move(g));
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
            if (call.size() < 2 || !call[0].ends_with("sort")) continue;
            combine::Law& law = laws.emplace_back(framing);
            law.merging.program = os::resolve(command.directory, call[0]);
            law.combiner = combine::make(Op::Merge);
            law.combiner.flags.assign(call.begin() + 2, call.end());
            if (call.back() == "-") law.combiner.flags.pop_back();
        }
        return laws;
    }

    size_t eliminate(Laws& laws, const Observation& observation) {
        // A command that gives up on invented lines fits `first`, whatever it does with its own kind of input.
        const bool gave_up = observation.quit_early && !study_.is_read() && study_.thresholds().empty();
        return std::erase_if(laws,
                             [&](const combine::Law& law) { return gave_up || !explains(prober_, law, observation); });
    }

    /// The paper's GetEffectiveInputs: follows the mutation whose inputs eliminate the most candidates, or else the
    /// one that makes the command print the most.
    void climb(const combine::Law& framing, Laws& laws, std::vector<Observation>& seen, Shape shape) {
        for (int step = 0; step < kStepsInARound && !laws.empty(); ++step) {
            const Laws before = laws;
            std::pair<size_t, size_t> best_score;
            Shape best = shape;
            std::string previous = study_.material().generate(shape);
            for (size_t mutation = 0; mutation < kMutations; ++mutation) {
                const Shape mutated = mutate(shape, mutation);
                std::string piece = study_.material().generate(mutated);
                const Observation& observation =
                    seen.emplace_back(observe(prober_, framing, study_.arranged({previous, piece})));
                Laws left = before;
                const std::pair score(eliminate(left, observation), observation.whole.size() * 16 / piece.size());
                if (score.first > 0) {
                    eliminate(laws, observation);
                    study_.remember({previous, piece});
                }
                if (score > best_score) std::tie(best_score, best) = std::tie(score, mutated);
                previous = std::move(piece);
            }
            shape = best;
        }
    }

    /// A reading says how a program joins each number. For any other, the probes must.
    bool weighs_numbers() const { return !study_.is_read() && !options_.paper_only; }

    /// Whether two of the laws differ in how they join some number, and the reading doesn't say which is meant.
    bool ambiguous(Laws laws, const std::vector<Observation>& seen) const {
        if (weighs_numbers()) {
            pin_unmoved_numbers(laws, seen);
            if (laws.empty() || may_disagree(laws, seen)) return true;
        }
        const Combiner& best = laws[0].combiner;
        const reading::Memory& memory = study_.reading().memory;
        if (best.op < Op::Numbers || needs_input_lines(best) || (memory.totals && !memory.extremes)) return false;
        return std::any_of(laws.begin() + 1, laws.end(), [&](const combine::Law& law) {
            const Combiner& g = law.combiner;
            return g.op == best.op && g.delimiter == best.delimiter &&
                   (!is_table(g) || g.children.size() == best.children.size());
        });
    }

    /// Those of the laws, which share one framing, that explain everything.
    Laws settle(const combine::Law& framing, Laws laws) {
        std::erase_if(laws, [&](const combine::Law& law) { return !allows(study_, law, options_.paper_only); });
        if (laws.empty()) return laws;
        // Most laws die here, before the other experiments are designed.
        eliminate(laws, observe(prober_, framing, study_.seed()));
        if (laws.empty()) return laws;
        const bool frugal = framing.priming.before_lines > 0 || spawns(laws[0].combiner);
        std::vector<Observation> seen;
        size_t sound = 0;
        std::vector<Experiment> experiments = study_.experiments(frugal);
        if (std::ranges::any_of(laws, [](const combine::Law& law) { return drops_a_side(law.combiner); })) {
            for (Experiment& experiment : study_.short_ends()) experiments.push_back(std::move(experiment));
        }
        for (const Experiment& experiment : experiments) {
            const Observation& observation =
                seen.emplace_back(observe(prober_, framing, study_.fitted(experiment, framing)));
            sound += observation.kind == Observation::Kind::Sound ? 1 : 0;
            eliminate(laws, observation);
            if (laws.empty()) return laws;
        }
        const bool mostly_sound = sound * 3 >= seen.size() * 2;
        const auto settled = [&] { return sufficient(laws[0], seen) && !ambiguous(laws, seen); };
        for (int round = 0; round < kMostRounds && (!settled() || (options_.paper_only && !frugal)); ++round) {
            const size_t count = laws.size();
            climb(framing, laws, seen, mutate({}, study_.material().below(kMutations)));
            if (laws.empty()) return laws;
            if (laws.size() == count) break;
        }
        if (!mostly_sound || !settled()) {
            starved_ = true;
            // With nothing to go by, the other framings would fare no better.
            if (laws[0].combiner == combine::make(Op::Concat)) throw starvation();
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
        laws[0].program_read = study_.is_read();
        // If every probed line was printed, a count of outputs looks like the line number. This one is right for both.
        const auto numbered =
            std::ranges::find(laws, Op::Numbered, [](const combine::Law& law) { return law.combiner.op; });
        if (laws[0].combiner.op == Op::Offset && numbered != laws.end() && !study_.reading().languages.empty()) {
            laws[0].combiner = combine::make(Op::Renumbered, numbered->combiner.delimiter);
        }
        if (combine::flow_of(laws[0].combiner) != Flow::Reduce) return;
        Candidates plausible;
        for (const combine::Law& law : laws) plausible.push_back(law.combiner);
        laws[0].combiner = composite(plausible, outputs);
    }

    Study& study_;
    Prober& prober_;
    const Options& options_;
    bool starved_ = false;
};

}  // namespace

std::vector<combine::Law> search(Study& study, const Options& options) {
    const reading::Reading& reading = study.reading();
    if (!reading.veto.empty()) throw Refusal{{NoLaw::Veto, reading.veto}};
    if (!study.fed()) throw Refusal{NoLaw::FailsOnInventedInput, false, os::Stop::None, Prospect::AnyRecords};
    study.thresholds();
    Prober& prober = study.prober();
    if (prober.run(study.seed()[0]).unread == study.seed()[0].size()) throw Refusal{NoLaw::IgnoresStdin};
    if (!prober.run_afresh(study.seed()[0]).same_as(prober.run(study.seed()[0]))) {
        throw Refusal{NoLaw::NotRepeatable};
    }
    Search search(study, options);
    Laws laws = search.run();

    if (laws.empty()) throw search.failure();
    probe_traits(study, laws[0]);
    return laws;
}

}  // namespace kq::synth
