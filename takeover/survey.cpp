// The first 64 KiB of the input go through the first stage, its output through the second, and so on. That gives each
// stage a sample of its own real input, and shows how much it keeps. A command whose law is in the cache has that law
// tried on its sample at once, on another thread. New commands are probed last, and only if the planner finds it worth
// their hundred runs each.

#include "takeover/survey.hpp"

#include <algorithm>
#include <future>
#include <utility>

#include "split/lines.hpp"
#include "synth/operands.hpp"
#include "synth/totals.hpp"

namespace kq::takeover {
namespace {

using combine::Flow;

/// What speaks against a law on this input, although it has passed its trial.
Reason objection_to(const combine::Law& law, const synth::Inspection& inspection, const SampleRun& sample) {
    if (inspection.reads_file && !law.any_feed) return NoLaw::FileDiffersFromPipe;
    const double scale = sample.bytes / static_cast<double>(std::max<size_t>(sample.input.size(), 1));
    const bool outgrows =
        !law.program_read && law.guard.largest_total != 0 && synth::only_adds(law.combiner) &&
        synth::largest_number(sample.result.output) * scale > static_cast<double>(law.guard.largest_total);
    return outgrows ? NoLaw::TotalWouldOverflow : Reason();
}

/// Whether the last of these runs left a table: a line for each distinct one. A sample can't show how large that will
/// be, so new commands behind it are planned once the job has made it.
bool makes_table(const std::vector<SampleRun>& samples) {
    const SampleRun& last = samples.back();
    if (gathers_repeats(last)) return last.result.output.size() < last.input.size();
    return samples.size() > 1 && gathers_repeats(samples[samples.size() - 2]) &&
           split::count_newlines(last.result.output) < split::count_newlines(last.input);
}

}  // namespace

plan::Forecast Survey::forecast_for(size_t stage, const std::optional<plan::Cost>& cost) {
    const synth::Inspection& inspection = inspections_[stage];
    const bool is_new = cost && !inspection.copies && !synthesizer_.knows(inspection.filter);
    return {cost, inspection.copies, is_new, inspection.rejects_text};
}

size_t Survey::known_to_be_quick() {
    if (!plan::is_modest(input_, options_)) return 0;
    std::vector<plan::Forecast> forecasts;
    for (const synth::Inspection& inspection : inspections_) {
        if (inspection.refusal || inspection.stops_early) break;
        const auto cost = inspection.copies ? plan::Cost{} : history_.cost_of(inspection.filter);
        forecasts.push_back(forecast_for(forecasts.size(), cost));
        if (!cost) break;
    }
    return plan::known_to_be_quick(forecasts, input_, options_);
}

std::vector<SurveyedStage> Survey::run(const std::string& sample, const std::function<std::string()>& spread) {
    // The threads keep references into these.
    stages_.reserve(inspections_.size());
    samples_.reserve(inspections_.size());
    std::vector<std::future<void>> probes;
    const auto start_probe = [&](size_t i) {
        probes.push_back(std::async(std::launch::async, [this, i] { probe(i); }));
    };
    std::vector<size_t> unknown;
    SampleRun next{sample, static_cast<double>(input_.likely_bytes())};
    const bool may_end_at_table = options_.optimize >= 2 && plan::is_modest(input_, options_);
    bool follows_table = false;
    bool may_spread = static_cast<bool>(spread);
    for (size_t i = 0; i < inspections_.size(); ++i) {
        const bool is_known =
            inspections_[i].copies || inspections_[i].compresses || synthesizer_.knows(inspections_[i].filter);
        if (follows_table && !is_known) break;
        SurveyedStage& stage = add_stage(std::move(next));
        if (stage.reason || stage.behaviour.stops_early) break;
        std::string output = run_on_sample(stage, samples_[i]);
        const synth::ProbeRun& result = samples_[i].result;
        const bool shows_nothing = !stage.copies() && result.output.empty() && !result.failed && !stage.reason;
        if (shows_nothing && std::exchange(may_spread, false)) output = run_on_spread_sample(spread());
        next = {std::move(output), samples_[i].bytes * stage.measures.growth};
        // A table's size doesn't follow its input's, so only an empty sample shows that little is left.
        const bool little_follows = next.input.empty() && plan::is_negligible(next.bytes, input_, options_);
        const bool is_last = stage.reason || !stage.behaviour.whole_lines || little_follows;
        is_known ? start_probe(i) : unknown.push_back(i);
        if (is_last) break;
        follows_table = follows_table || (may_end_at_table && makes_table(samples_));
    }
    const bool may_probe = unknown.empty() || is_worth_probing();
    if (may_probe) std::ranges::for_each(unknown, start_probe);
    for (std::future<void>& pending : probes) pending.get();
    if (!may_probe) return std::vector(stages_.size(), SurveyedStage{{.reason = NoGain::NotWorthProbing}});
    for (size_t i = 0; i < stages_.size(); ++i) count_cores(i);
    for (size_t i = 1; i < stages_.size() && options_.optimize >= 2; ++i) probe_pair(i);
    return std::move(stages_);
}

SurveyedStage& Survey::add_stage(SampleRun sample) {
    const synth::Inspection& inspection = inspections_[stages_.size()];
    SurveyedStage& stage = stages_.emplace_back();
    stage.filter = inspection.filter;
    stage.reason = inspection.refusal;
    stage.behaviour = {.copies = inspection.copies,
                       .stops_early = inspection.stops_early,
                       .compresses = inspection.compresses,
                       .copies_to_files = inspection.outputs.also_prints};
    for (const auto& [path, size] : synth::large_files_named(stage.filter)) stage.measures.side_bytes += size;
    if (!stage.reason && plan::has_large_side_files(stage.measures, sample.bytes, input_, options_)) {
        stage.reason = NoGain::LargeSideFiles;
    }
    samples_.push_back(std::move(sample));
    return stage;
}

/// What a filter looks for may lie far from the start. If the last of the stages prints something for a sample from all
/// over the input, that becomes its sample. Returns the next stage's.
std::string Survey::run_on_spread_sample(std::string text) {
    plan::Stage trying;
    SampleRun wide;
    std::string output;
    for (const SurveyedStage& stage : stages_) {
        trying = {.filter = stage.filter,
                  .behaviour = {.copies = stage.copies(), .copies_to_files = stage.behaviour.copies_to_files},
                  .measures = {.side_bytes = stage.measures.side_bytes}};
        wide = {std::move(text), samples_.back().bytes};
        output = run_on_sample(trying, wide);
        text = stage.copies() ? wide.input : wide.result.output;
        if (text.empty() || wide.result.failed || trying.reason) return "";
    }
    stages_.back() = {std::move(trying)};
    samples_.back() = std::move(wide);
    return output;
}

/// Times the stages on longer samples, one by one, until they prove to have enough work. If they never do, their costs
/// are remembered, so that the next run needn't look.
bool Survey::is_worth_probing() {
    if (!plan::is_modest(input_, options_)) return true;
    std::vector<plan::Cost> costs;
    std::vector<plan::Forecast> forecasts;
    for (size_t i = 0; i < samples_.size(); ++i) {
        const SampleRun& sample = samples_[i];
        const double growth = static_cast<double>(sample.result.output.size()) /
                              static_cast<double>(std::max<size_t>(sample.input.size(), 1));
        costs.push_back(
            {0, sample.result.cpu_seconds, inspections_[i].copies ? 1 : growth, input_.likely_bytes(), true});
        forecasts.push_back(forecast_for(i, costs[i]));
    }
    const auto has_run = [&](size_t i) { return samples_[i].result.cpu_seconds > 0; };
    for (size_t i = 0; i < samples_.size(); ++i) {
        const std::optional<double> time = has_run(i) ? time_longer_run(inspections_[i].filter, samples_[i]) : 0;
        if (!time) return true;
        costs[i].seconds_per_byte = plan::seconds_at_stake(*time, gathers_repeats(samples_[i]));
        forecasts[i].cost = costs[i];
        if (plan::repays_probes(forecasts, input_, options_)) return true;
    }
    for (size_t i = 0; i < samples_.size(); ++i) {
        if (has_run(i)) history_.note_cost(inspections_[i].filter, costs[i]);
    }
    return false;
}

/// Runs on a thread of its own, and changes only that stage.
void Survey::probe(size_t index) {
    const synth::Inspection& inspection = inspections_[index];
    const SampleRun& sample = samples_[index];
    SurveyedStage& stage = stages_[index];
    if (stage.copies()) {
        stage.law.emplace();
        stage.measures.from_a_job = true;
        stage.evidence = "copies every byte value";
        return;
    }
    if (stage.behaviour.stops_early || stage.reason) return;
    if (stage.behaviour.compresses) {
        stage.law = {.dies_of_sigpipe = false};
        stage.evidence = "decompresses its joined outputs";
        stage.measures.seconds_per_byte = sample.result.cpu_seconds / static_cast<double>(sample.input.size() + 1);
        return;
    }
    auto names = std::async(inspection.operands.empty() ? std::launch::deferred : std::launch::async,
                            [&] { return synthesizer_.objection_to_names(inspection, sample.input, sample.result); });
    std::optional<synth::Trial> trial = find_law(stage, sample);
    if (trial) stage.reason = objection_to(trial->law, inspection, sample);
    if (!stage.reason) stage.reason = names.get();
    if (!trial || stage.reason) return;
    stage.law = std::move(trial->law);
    if (const combine::PlainLocale& plain = stage.law->plain) {
        stage.evidence += plain.characters ? "; same in the C locale on ASCII" : "; same order in the C locale";
    }
    stage.measures.start_seconds = trial->start_seconds;
    plan::estimate_time(stage.measures, sample.result.cpu_seconds, sample.input.size(), history_.cost_of(stage.filter));
    if (options_.optimize < 2 || (stage.flow() != Flow::Merge && stage.flow() != Flow::Rerun)) return;
    stage.measures.input_repeats = suggests_repeats(sample.input);
    if (stage.measures.input_repeats) stage.behaviour.repeats = synthesizer_.repeats(stage.filter, *stage.law);
}

/// The law for this input: the command's own, or else one for records like the sample's.
std::optional<synth::Trial> Survey::find_law(SurveyedStage& stage, const SampleRun& sample) {
    std::optional<synth::Trial> trial;
    synth::Verdict verdict = synthesizer_.synthesize(stage.filter, sample.input);
    if (verdict.law) {
        if (options_.optimize < 2) verdict.law->plain = {};
        trial = synthesizer_.try_on(stage.filter, *verdict.law, sample.input, sample.result);
    }
    if (trial && trial->law_failed && !trial->law.program_read && !sample.result.failed) {
        if (synth::Verdict other = synthesizer_.synthesize_for_records(stage.filter, sample.input); other.law) {
            trial = synthesizer_.try_on(stage.filter, *other.law, sample.input, sample.result);
            verdict = std::move(other);
        }
    }
    stage.reason = trial ? trial->refusal : verdict.reason;
    stage.evidence = std::move(verdict.evidence);
    stage.files_read = std::move(verdict.files_read);
    return !stage.reason ? trial : std::nullopt;
}

/// Call it while nothing else runs.
void Survey::count_cores(size_t index) {
    SurveyedStage& stage = stages_[index];
    if (!plan::cores_matter(stage, options_)) return;
    std::optional<double> cores = history_.cores_of(stage.filter);
    if (!cores && plan::is_long_work(stage.measures, samples_[index].bytes)) {
        cores = cores_used(stage, samples_[index]);
        history_.note_cores(stage.filter, *cores);
    }
    stage.measures.cores = cores.value_or(1);
}

/// What a stage does to the output of a sort in front of it.
void Survey::probe_pair(size_t index) {
    const SurveyedStage& sorter = stages_[index - 1];
    SurveyedStage& next = stages_[index];
    if (!sorter.law || sorter.flow() != Flow::Merge) return;
    if (sorter.behaviour.repeats == combine::Repeats::Copied) {
        if (next.law && next.flow() == Flow::Stitch)
            next.behaviour.repeats = synthesizer_.repeats(next.filter, *next.law);
    } else if (plan::may_select(next)) {
        next.behaviour.selects = synthesizer_.selects(sorter.filter, next.filter, samples_[index - 1].input);
    }
}

}  // namespace kq::takeover
