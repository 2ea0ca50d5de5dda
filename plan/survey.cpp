#include "plan/survey.hpp"

#include <algorithm>
#include <future>

#include "plan/costs.hpp"
#include "split/text.hpp"
#include "synth/operands.hpp"
#include "synth/totals.hpp"

namespace kq::plan {
namespace {

using combine::Flow;

/// The law for this input: the command's own, or else one for records like the sample's.
std::optional<synth::Trial> find_law(synth::Synthesizer& synthesizer, Stage& stage, const Pass& pass,
                                     const Options& options) {
    std::optional<synth::Trial> trial;
    synth::Verdict verdict = synthesizer.synthesize(stage.filter, pass.input);
    if (verdict.law) {
        if (options.optimize < 2) verdict.law->plain = {};
        trial = synthesizer.try_on(stage.filter, *verdict.law, pass.input, pass.run);
    }
    if (trial && trial->law_failed && !trial->law.program_read && !pass.run.failed) {
        if (synth::Verdict other = synthesizer.synthesize_for_records(stage.filter, pass.input); other.law) {
            trial = synthesizer.try_on(stage.filter, *other.law, pass.input, pass.run);
            verdict = std::move(other);
        }
    }
    stage.reason = trial ? trial->refusal : verdict.reason;
    stage.evidence = std::move(verdict.evidence);
    stage.files_read = std::move(verdict.files_read);
    return !stage.reason ? trial : std::nullopt;
}

/// What speaks against a law on this input, although it has passed its trial.
Reason objection_to(const combine::Law& law, const synth::Inspection& inspection, const Pass& pass) {
    if (inspection.reads_file && !law.any_feed) return NoLaw::FileDiffersFromPipe;
    const double scale = pass.bytes / static_cast<double>(std::max<size_t>(pass.input.size(), 1));
    const bool outgrows = !law.program_read && law.guard.largest_total != 0 && synth::only_adds(law.combiner) &&
                          synth::largest_number(pass.run.output) * scale > static_cast<double>(law.guard.largest_total);
    return outgrows ? NoLaw::TotalWouldOverflow : Reason();
}

void probe(synth::Synthesizer& synthesizer, const synth::Inspection& inspection, Stage& stage, const Pass& pass,
           const Options& options) {
    if (stage.copies) {
        stage.law.emplace();
        stage.measured = true;
        stage.evidence = "copies every byte value";
        return;
    }
    if (stage.stops_early || stage.reason) return;
    auto names = std::async(inspection.operands.empty() ? std::launch::deferred : std::launch::async,
                            [&] { return synthesizer.objection_to_names(inspection, pass.input, pass.run); });
    std::optional<synth::Trial> trial = find_law(synthesizer, stage, pass, options);
    if (trial) stage.reason = objection_to(trial->law, inspection, pass);
    if (!stage.reason) stage.reason = names.get();
    if (!trial || stage.reason) return;
    stage.law = std::move(trial->law);
    if (const combine::PlainLocale& plain = stage.law->plain) {
        stage.evidence += plain.characters ? "; same in the C locale on ASCII" : "; same order in the C locale";
    }
    stage.start_seconds = trial->start_seconds;
    estimate_cost(synthesizer, stage, pass);
    if (options.optimize < 2 || (stage.flow() != Flow::Merge && stage.flow() != Flow::Rerun)) return;
    stage.input_repeats = suggests_repeats(pass.input);
    if (stage.input_repeats) stage.repeats = synthesizer.repeats(stage.filter, *stage.law);
}

/// The laws of two stages together.
void probe_pair(synth::Synthesizer& synthesizer, const Stage& sorter, Stage& next, const Pass& pass) {
    if (!sorter.law || sorter.flow() != Flow::Merge) return;
    if (sorter.repeats == combine::Repeats::Copied) {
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

bool has_large_side_files(const Stage& stage, const Pass& pass, const Input& input, const Options& options) {
    constexpr double kLargestShare = 0.25;
    if (options.min_input == 0 || !input.complete) return false;
    return static_cast<double>(stage.side_bytes) > kLargestShare * pass.bytes;
}

/// What a filter looks for may lie far from the start. If the last of the stages prints something for a sample from all
/// over the input, that becomes its pass. Returns the next stage's sample.
std::string pass_spread_sample(std::string sample, std::vector<Stage>& stages, Pass& pass) {
    Stage trying;
    Pass wide;
    std::string output;
    for (const Stage& stage : stages) {
        trying = {.filter = stage.filter, .side_bytes = stage.side_bytes, .copies = stage.copies};
        wide = {std::move(sample), pass.bytes};
        output = pass_through(trying, wide);
        sample = stage.copies ? wide.input : wide.run.output;
        if (sample.empty() || wide.run.failed || trying.reason) return "";
    }
    stages.back() = std::move(trying);
    pass = std::move(wide);
    return output;
}

}  // namespace

std::vector<Stage> survey(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                          const std::string& sample, const Input& input, const Options& options,
                          const std::function<std::string()>& spread) {
    std::vector<Stage> stages;
    std::vector<Pass> passes;
    std::vector<std::future<void>> probes;
    // The threads keep references into these.
    stages.reserve(inspections.size());
    passes.reserve(inspections.size());
    const auto start_probe = [&](size_t i) {
        probes.push_back(std::async(std::launch::async, probe, std::ref(synthesizer), std::cref(inspections[i]),
                                    std::ref(stages[i]), std::cref(passes[i]), std::cref(options)));
    };
    std::vector<size_t> unknown;
    Pass next{sample, static_cast<double>(input.likely_bytes())};
    const bool may_end_at_table = options.optimize >= 2 && is_modest(input, options);
    bool follows_table = false;
    bool may_spread = static_cast<bool>(spread);
    for (bool goes_on = true; goes_on && stages.size() < inspections.size();) {
        const synth::Inspection& inspection = inspections[stages.size()];
        const bool is_known = inspection.copies || synthesizer.knows(inspection.filter);
        if (follows_table && !is_known) break;
        Stage& stage = stages.emplace_back(Stage{.filter = inspection.filter,
                                                 .reason = inspection.refusal,
                                                 .copies = inspection.copies,
                                                 .stops_early = inspection.stops_early});
        Pass& pass = passes.emplace_back(std::move(next));
        for (const auto& [path, size] : synth::large_files_named(stage.filter)) stage.side_bytes += size;
        if (!stage.reason && has_large_side_files(stage, pass, input, options)) {
            stage.reason = NoGain::LargeSideFiles;
        }
        if (stage.reason || stage.stops_early) break;
        std::string output = pass_through(stage, pass);
        const bool shows_nothing = !stage.copies && pass.run.output.empty() && !pass.run.failed && !stage.reason;
        if (shows_nothing && std::exchange(may_spread, false)) output = pass_spread_sample(spread(), stages, pass);
        next = {std::move(output), pass.bytes * stage.growth};
        // A table's size doesn't follow its input's, so only an empty sample shows that little is left.
        const bool little_follows =
            input.complete && next.input.empty() && next.bytes < static_cast<double>(options.min_input) / 8;
        goes_on = !stage.reason && stage.whole_lines && !little_follows;
        is_known ? start_probe(stages.size() - 1) : unknown.push_back(stages.size() - 1);
        follows_table = follows_table || (may_end_at_table && makes_table(passes));
    }
    const bool may_probe = unknown.empty() || worth_probing(synthesizer, inspections, passes, input, options);
    if (may_probe) std::ranges::for_each(unknown, start_probe);
    for (std::future<void>& pending : probes) pending.get();
    if (!may_probe) return std::vector(stages.size(), Stage{.reason = NoGain::NotWorthProbing});
    for (size_t i = 0; i < stages.size(); ++i) {
        if (!stages[i].copies) estimate_cores(synthesizer, stages[i], passes[i], options);
    }
    for (size_t i = 1; i < stages.size() && options.optimize >= 2; ++i) {
        probe_pair(synthesizer, stages[i - 1], stages[i], passes[i - 1]);
    }
    return stages;
}

}  // namespace kq::plan
