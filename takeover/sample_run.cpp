#include "takeover/sample_run.hpp"

#include <algorithm>
#include <cmath>

#include "combine/tally.hpp"
#include "os/clock.hpp"
#include "os/sandbox.hpp"
#include "plan/combining.hpp"
#include "split/layout.hpp"
#include "split/sample.hpp"
#include "synth/prober.hpp"
#include "synth/synthesizer.hpp"

namespace kq::takeover {
namespace {

os::Limits sample_limits(const os::Command& filter) {
    os::Limits limits = synth::probe_limits(filter);
    limits.memory_bytes = 0;
    return limits;
}

std::chrono::milliseconds at_least(double seconds) {
    return std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(seconds));
}

size_t distinct_lines(std::string_view text) {
    combine::Tally tally;
    tally.add_lines(text);
    return tally.counts().size();
}

/// Whether equal lines stand side by side.
bool is_gathered(std::string_view text) {
    std::vector<std::string_view> lines = split::lines_of(text);
    return std::cmp_equal(std::unique(lines.begin(), lines.end()) - lines.begin(), distinct_lines(text));
}

/// Runs the filter on the sample's records several times over. Also returns the size of that input.
std::pair<os::Outcome, double> run_repeated(const os::Command& filter, const std::string& sample, double times,
                                            double most_seconds) {
    const os::Fd input = os::memory_file(sample);
    const os::Fd output = os::memory_file();
    os::Confinement confinement{.output = output.get(), .limits = sample_limits(filter)};
    confinement.limits.time = at_least(most_seconds);
    // A header stands only once.
    const uint64_t header = split::end_of_marked_lines(split::text_in(sample), split::guess_header_mark(sample));
    confinement.feed.assign(static_cast<size_t>(times), {input.get(), header, sample.size() - header});
    confinement.feed[0] = {input.get(), 0, sample.size()};
    return {os::run_confined(filter, confinement),
            static_cast<double>(header) + times * static_cast<double>(sample.size() - header)};
}

}  // namespace

std::string run_on_sample(plan::Stage& stage, SampleRun& sample) {
    if (stage.copies() || sample.input.empty()) return sample.input;
    const os::Fd input = os::memory_file(sample.input);
    const os::Fd output = os::memory_file();
    const os::Outcome outcome = os::run_confined(stage.filter, {.feed = {{input.get(), 0, sample.input.size()}},
                                                                .output = output.get(),
                                                                .limits = sample_limits(stage.filter)});
    if (outcome.stop == os::Stop::NotStarted) stage.reason = synth::why_no_probes();
    if (outcome.stop != os::Stop::None && !stage.reason) stage.reason = Reason::of(outcome);
    const split::Text text = split::text_of({output.get(), 0, os::file_size(output.get())});
    sample.result = synth::ProbeRun::of(outcome, text.read(0, text.size));
    stage.measures.growth = static_cast<double>(text.size) / static_cast<double>(sample.input.size());
    stage.behaviour.whole_lines =
        !stage.behaviour.compresses && (text.size == 0 || text.read(text.size - 1, 1) == "\n");
    stage.measures.line_growth = static_cast<double>(split::count_newlines(sample.result.output)) /
                                 static_cast<double>(std::max<uint64_t>(split::count_newlines(sample.input), 1));
    return split::opening(text, kSampleBytes);
}

std::optional<double> time_longer_run(const os::Command& filter, const SampleRun& sample) {
    constexpr double kShareOfInput = 1.0 / 32;
    constexpr double kSlowRunSeconds = 0.02;
    const double brief = sample.result.cpu_seconds;
    const auto size = static_cast<double>(sample.input.size());
    if (brief > kSlowRunSeconds) return brief / size;
    const double times = std::floor(std::clamp(sample.bytes * kShareOfInput / size, 4.0, 128.0));
    const auto [outcome, bytes] = run_repeated(filter, sample.input, times, kSlowRunSeconds + 4 * brief);
    const bool gave_up = !outcome.errors.empty() && !sample.result.failed;
    if (outcome.stop != os::Stop::None || gave_up) return std::nullopt;
    // Start-ups vary by about a fifth.
    return (std::max(outcome.cpu_seconds - brief, 0.0) + brief / 5) / (bytes - size);
}

double cores_used(const plan::Stage& stage, const SampleRun& sample) {
    constexpr double kSeconds = 0.1;
    constexpr double kMostTimes = 1024;
    const double start = os::now();
    const os::Outcome outcome =
        run_repeated(stage.filter, sample.input, kMostTimes, kSeconds + stage.measures.start_seconds).first;
    return std::max(outcome.cpu_seconds / (os::now() - start), 1.0);
}

bool suggests_repeats(const std::string& sample) {
    return plan::repeats_enough(split::count_newlines(sample), distinct_lines(sample));
}

bool gathers_repeats(const SampleRun& sample) {
    const std::string& output = sample.result.output;
    return output.size() <= sample.input.size() && distinct_lines(output) == distinct_lines(sample.input) &&
           suggests_repeats(sample.input) && !is_gathered(sample.input) && is_gathered(output);
}

bool ignores_newline(const os::Command& filter, const std::string& line) {
    plan::Stage stage{.filter = filter};
    const auto output_for = [&](std::string input) {
        SampleRun sample{std::move(input)};
        const std::string lines = run_on_sample(stage, sample);
        return std::pair(lines, stage.behaviour.whole_lines);
    };
    return output_for(line) == output_for(line + '\n') && !stage.reason;
}

bool ends_within(double seconds, const os::Command& command, int input) {
    const os::Fd output = os::memory_file();
    const os::Fd own = input < 0 ? os::memory_file() : os::reopen(input);
    const os::Outcome outcome =
        os::run_confined(command, {.input = own.get(), .output = output.get(), .limits = {at_least(seconds), 1 << 20}});
    return outcome.stop == os::Stop::None;
}

}  // namespace kq::takeover
