#include "plan/survey.hpp"

#include <algorithm>
#include <future>

#include "plan/costs.hpp"
#include "split/text.hpp"

namespace kq::plan {
namespace {

using combine::Flow;

void probe(synth::Synthesizer& synthesizer, Stage& stage, const Pass& pass, const Options& options) {
    if (stage.copies) {
        stage.law.emplace();
        stage.measured = true;
        stage.evidence = "copies every byte value";
        return;
    }
    if (stage.stops_early || !stage.reason.empty()) return;
    synth::Verdict verdict = synthesizer.synthesize(stage.filter, pass.input);
    stage.reason = verdict.reason;
    if (!verdict.law) return;
    if (options.optimize < 2) verdict.law->plain = {};
    synth::Trial trial = synthesizer.try_on(stage.filter, *verdict.law, pass.input, pass.run);
    stage.reason = trial.refusal;
    if (!trial.refusal.empty()) return;
    stage.law = std::move(trial.law);
    stage.evidence = std::move(verdict.evidence);
    if (const synth::PlainLocale& plain = stage.law->plain) {
        stage.evidence += plain.characters ? "; same in the C locale on ASCII" : "; same order in the C locale";
    }
    stage.files_read = std::move(verdict.files_read);
    stage.start_seconds = trial.start_seconds;
    estimate_cost(synthesizer, stage, pass);
    if (options.optimize < 2 || (stage.flow() != Flow::Merge && stage.flow() != Flow::Rerun)) return;
    stage.input_repeats = suggests_repeats(pass.input);
    if (stage.input_repeats) stage.repeats = synthesizer.repeats(stage.filter, *stage.law);
}

/// The laws of two stages together.
void probe_pair(synth::Synthesizer& synthesizer, const Stage& sorter, Stage& next, const Pass& pass) {
    if (!sorter.law || sorter.flow() != Flow::Merge) return;
    if (sorter.repeats == synth::Repeats::Copied) {
        if (next.law && next.flow() == Flow::Stitch) next.repeats = synthesizer.repeats(next.filter, *next.law);
    } else if (next.stops_early || (next.law && next.blocks() && next.growth < 0.1)) {
        next.selects = synthesizer.selects(sorter.filter, next.filter, pass.input);
    }
}

/// Whether the last of these passes left a table: a line for each distinct one. A sample can't show how large that will
/// be, so new commands behind it are planned once the job has made it.
bool makes_table(const std::vector<Pass>& passes) {
    const Pass& last = passes.back();
    if (gathers_repeats(last)) return last.run.output.size() < last.input.size();
    return passes.size() > 1 && gathers_repeats(passes[passes.size() - 2]) &&
           split::count_newlines(last.run.output) < split::count_newlines(last.input);
}

}  // namespace

std::vector<Stage> survey(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                          const std::string& sample, const Input& input, const Options& options) {
    std::vector<Stage> stages;
    std::vector<Pass> passes;
    std::vector<std::future<void>> probes;
    // The threads keep references into these.
    stages.reserve(inspections.size());
    passes.reserve(inspections.size());
    const auto start_probe = [&](size_t i) {
        probes.push_back(std::async(std::launch::async, probe, std::ref(synthesizer), std::ref(stages[i]),
                                    std::cref(passes[i]), std::cref(options)));
    };
    std::vector<size_t> unknown;
    Pass next{sample, static_cast<double>(input.likely_bytes())};
    const bool may_end_at_table = options.optimize >= 2 && is_modest(input, options);
    bool follows_table = false;
    for (bool goes_on = true; goes_on && stages.size() < inspections.size();) {
        const synth::Inspection& inspection = inspections[stages.size()];
        const bool is_known = inspection.copies || synthesizer.knows(inspection.filter);
        if (follows_table && !is_known) break;
        Stage& stage = stages.emplace_back(Stage{.filter = inspection.filter,
                                                 .reason = inspection.refusal,
                                                 .copies = inspection.copies,
                                                 .stops_early = inspection.stops_early});
        Pass& pass = passes.emplace_back(std::move(next));
        if (!stage.reason.empty() || stage.stops_early) break;
        next = {pass_through(stage, pass), pass.bytes * stage.growth};
        // A table's size doesn't follow its input's, so only an empty sample shows that little is left.
        const bool little_follows =
            input.complete && next.input.empty() && next.bytes < static_cast<double>(options.min_input) / 8;
        goes_on = stage.reason.empty() && stage.whole_lines && !little_follows;
        is_known ? start_probe(stages.size() - 1) : unknown.push_back(stages.size() - 1);
        follows_table = follows_table || (may_end_at_table && makes_table(passes));
    }
    const bool may_probe = unknown.empty() || worth_probing(synthesizer, inspections, passes, input, options);
    if (may_probe) std::ranges::for_each(unknown, start_probe);
    for (std::future<void>& pending : probes) pending.get();
    if (!may_probe) return std::vector(stages.size(), Stage{.reason = kNotWorthProbing});
    for (size_t i = 1; i < stages.size() && options.optimize >= 2; ++i) {
        probe_pair(synthesizer, stages[i - 1], stages[i], passes[i - 1]);
    }
    return stages;
}

}  // namespace kq::plan
