#include "plan/survey.hpp"

#include <future>

#include "combine/tally.hpp"
#include "os/sandbox.hpp"
#include "split/text.hpp"

namespace kq::plan {
namespace {

using namespace std::chrono_literals;
using combine::Flow;

constexpr uint64_t kSampleBytes = 64 << 10;
constexpr os::Limits kSampleLimits{3s, 64 << 20, 0, 2000};
constexpr double kClearlyDearer = 3;     // start-ups
constexpr double kSecondsToProbe = 0.1;  // a job that takes less than this isn't worth probing a new command for

/// One run of a stage on its sample.
struct Pass {
    std::string input;
    double bytes = 0;  // the projected size of the stage's real input
    synth::Run run;
};

/// Fills in the stage's growth, and returns its output cut down to a sample.
std::string pass_through(Stage& stage, Pass& pass) {
    if (stage.copies || pass.input.empty()) return pass.input;
    const os::Fd input = os::memory_file(pass.input);
    const os::Fd output = os::memory_file();
    const os::Outcome outcome = os::run_confined(
        stage.filter, {.feed = {{input.get(), 0, pass.input.size()}}, .output = output.get(), .limits = kSampleLimits});
    if (outcome.stop == os::Stop::NotStarted) stage.reason = synth::why_no_probes();
    if (outcome.stop != os::Stop::None && stage.reason.empty()) stage.reason = outcome.detail;
    const split::Text text = split::text_of({output.get(), 0, os::file_size(output.get())});
    pass.run = synth::Run::of(outcome, text.read(0, text.size));
    stage.growth = static_cast<double>(text.size) / static_cast<double>(pass.input.size());
    stage.whole_lines = text.size == 0 || text.read(text.size - 1, 1) == "\n";
    return split::sample(text, kSampleBytes);
}

/// Even a few repeats in a small sample mean many in the whole. The executor gives folding up if they don't.
bool suggests_repeats(const std::string& sample) {
    combine::Tally tally;
    tally.add_lines(sample);
    const uint64_t lines = split::count_newlines(sample);
    return lines < 50 || (lines - tally.counts().size()) * 200 >= lines;
}

/// On a sample, most commands work for less time than their start-up varies by. Until a job has measured one, it gets
/// the benefit of that doubt. Afterwards, the sample counts only if it is clearly dearer.
double cost_per_byte(const std::optional<synth::Cost>& known, const Pass& pass, double start_seconds) {
    const auto bytes = static_cast<double>(std::max<size_t>(pass.input.size(), 1));
    const double work = pass.run.cpu_seconds - start_seconds;
    if (!known) return std::max(work, start_seconds / 4) / bytes;
    return std::max(known->seconds_per_byte, (pass.run.cpu_seconds - kClearlyDearer * known->start_seconds) / bytes);
}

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
    synth::Trial trial = synthesizer.try_on(stage.filter, *verdict.law, pass.input, pass.run);
    stage.reason = trial.refusal;
    if (!trial.refusal.empty()) return;
    stage.law = std::move(trial.law);
    stage.evidence = std::move(verdict.evidence);
    stage.files_read = std::move(verdict.files_read);
    stage.start_seconds = trial.start_seconds;
    std::optional<synth::Cost> known = synthesizer.known_cost(stage.filter);
    if (known && known->is_bound) known.reset();
    stage.measured = known.has_value();
    stage.seconds_per_byte = cost_per_byte(known, pass, trial.start_seconds);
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

bool worth_probing(const std::vector<Pass>& passes, const Input& input, const Options& options) {
    if (options.min_input == 0 || !input.complete) return true;
    double seconds = 0;
    for (const Pass& pass : passes) {
        if (!pass.input.empty()) seconds += pass.run.cpu_seconds * pass.bytes / static_cast<double>(pass.input.size());
    }
    return seconds >= kSecondsToProbe;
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
    Pass next{sample, static_cast<double>(input.bytes)};
    for (bool goes_on = true; goes_on && stages.size() < inspections.size();) {
        const synth::Inspection& inspection = inspections[stages.size()];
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
        stage.copies || synthesizer.knows(stage.filter) ? start_probe(stages.size() - 1)
                                                        : unknown.push_back(stages.size() - 1);
    }
    const bool may_probe = worth_probing(passes, input, options);
    for (const size_t i : unknown) {
        if (!may_probe && stages[i].reason.empty()) stages[i].reason = "has too little work to be worth probing";
        start_probe(i);
    }
    for (std::future<void>& pending : probes) pending.get();
    for (size_t i = 1; i < stages.size() && options.optimize >= 2; ++i) {
        probe_pair(synthesizer, stages[i - 1], stages[i], passes[i - 1]);
    }
    return stages;
}

size_t known_to_be_quick(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                         const Input& input, const Options& options) {
    if (options.min_input == 0 || !input.complete) return 0;
    std::vector<Stage> stages;
    auto bytes = static_cast<double>(input.bytes);
    for (const synth::Inspection& inspection : inspections) {
        if (!inspection.refusal.empty() || inspection.stops_early) break;
        const auto cost = inspection.copies ? synth::Cost{} : synthesizer.known_cost(inspection.filter);
        if (!cost && bytes >= static_cast<double>(options.min_input)) return 0;
        if (!cost) break;
        stages.push_back({.copies = inspection.copies,
                          .growth = cost->growth,
                          .seconds_per_byte = cost->seconds_per_byte,
                          .start_seconds = cost->start_seconds});
        bytes *= cost->growth;
    }
    if (std::ranges::all_of(stages, &Stage::copies)) return 0;
    return has_little_work(stages, input.bytes) ? stages.size() : 0;
}

bool ignores_newline(const os::Command& filter, const std::string& line) {
    Stage stage{.filter = filter};
    const auto output_for = [&](std::string input) {
        Pass pass{std::move(input)};
        const std::string lines = pass_through(stage, pass);
        return std::pair(lines, stage.whole_lines);
    };
    return output_for(line) == output_for(line + '\n') && stage.reason.empty();
}

bool ends_within(std::chrono::milliseconds patience, const os::Command& command, int input) {
    const os::Fd output = os::memory_file();
    const os::Fd own = input < 0 ? os::memory_file() : os::reopen(input);
    const os::Outcome outcome =
        os::run_confined(command, {.input = own.get(), .output = output.get(), .limits = {patience, 1 << 20}});
    return outcome.stop == os::Stop::None;
}

}  // namespace kq::plan
