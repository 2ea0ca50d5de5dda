#include "synth/trial.hpp"

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <future>

#include "split/context.hpp"
#include "synth/evidence.hpp"
#include "synth/input_generator.hpp"
#include "synth/record_search.hpp"

namespace kq::synth {
namespace {

/// The sample in two pieces; in one if it has a single line.
Experiment halves(std::string_view sample, std::string_view output, const combine::Law& law) {
    if (!law.records.is_any_line()) {
        const split::Text text = split::text_in(sample);
        const uint64_t head = split::Context(law.priming.head_lines, 0, law.records).pass(text);
        const uint64_t seam = split::record_start_in(text, law.records, (head + text.size) / 2, text.size);
        if (seam == text.size) return {std::string(sample)};
        return {std::string(sample.substr(0, seam)), std::string(sample.substr(seam))};
    }
    size_t cut = sample.find('\n', sample.size() / 2);
    if (cut >= sample.size() - 1) cut = sample.substr(0, sample.size() - 1).rfind('\n');
    if (cut == std::string_view::npos) return {std::string(sample)};
    size_t seam = find_touched_line(sample, output, cut + 1);
    if (seam == std::string_view::npos) seam = find_touched_line(sample, output, sample.find('\n') + 1);
    if (seam == std::string_view::npos) seam = cut + 1;
    return {std::string(sample.substr(0, seam)), std::string(sample.substr(seam))};
}

std::string drain(int fd) {
    std::string text;
    std::array<char, 4096> buffer;
    for (ssize_t got = 0; (got = read(fd, buffer.data(), buffer.size())) > 0 || (got < 0 && errno == EINTR);) {
        text.append(buffer.data(), std::max<ssize_t>(got, 0));
    }
    return text;
}

}  // namespace

Trial run_trial(Prober& prober, combine::Law law, std::string_view sample) {
    law = with_printing_head(prober, std::move(law), sample);
    Trial trial{.refusal = law.guard.refuses_input(sample), .law = law};
    const bool needs_output = !law.program_read && discards_output(law.combiner);
    if (needs_output && sample.empty()) trial.refusal = NoLaw::TooLittleOutput;
    if (trial.refusal || sample.empty()) return trial;
    const ProbeRun& whole = prober.run(std::string(sample));
    const Observation observation = observe(prober, law, halves(sample, whole.output, law));
    // A run on half of the sample takes the start-up and half of the work, or less in a plain locale.
    const double half = prober.quickest_seconds();
    trial.start_seconds = std::max(2 * half - whole.cpu_seconds, half / (law.plain ? 2 : 8));
    // That difference is lost in the noise of a slow start, which also sets the size of the pieces.
    if (half > kSlowStartSeconds)
        trial.start_seconds = std::max(trial.start_seconds, std::min(prober.run("").cpu_seconds, half));
    const auto is_silent = [](const combine::Partial& partial) { return partial.output.empty(); };
    trial.law_failed = true;
    if (whole.failed || observation.kind == Observation::Kind::Void) {
        trial.refusal = whole.failed ? why_failed(whole) : NoLaw::FailsOnPiece;
    } else if (!explains(prober, law, observation)) {
        trial.refusal = NoLaw::HalvesDiffer;
    } else if (needs_output && std::ranges::any_of(observation.partials, is_silent)) {
        trial.refusal = NoLaw::TooLittleOutput;
    } else {
        trial.law_failed = false;
        if (law.nothing_status == 0) trial.law.nothing_status = confirmed_status(prober, law, {observation});
    }
    return trial;
}

std::optional<ProbeRun> run_on_a_terminal(const std::function<ProbeRun(int output)>& run) {
    const os::Fd master(posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC));
    std::array<char, 64> name{};
    if (!master || unlockpt(master.get()) != 0 || ptsname_r(master.get(), name.data(), name.size()) != 0) {
        return std::nullopt;
    }
    std::future<std::string> shown;  // outlives the terminal, whose closing ends it
    os::Fd terminal(open(name.data(), O_RDWR | O_NOCTTY | O_CLOEXEC));
    termios mode{};
    if (!terminal || tcgetattr(terminal.get(), &mode) != 0) return std::nullopt;
    cfmakeraw(&mode);
    tcsetattr(terminal.get(), TCSANOW, &mode);

    shown = std::async(std::launch::async, drain, master.get());
    ProbeRun result = run(terminal.get());
    terminal.reset();
    result.output = shown.get();
    return result;
}

bool prints_alike_to_a_terminal(Prober& prober, std::string_view sample) {
    std::string input(sample);
    if (prober.run(input).output.empty()) {
        const Experimenter experimenter(prober, sample, 1);
        if (experimenter.has_input()) input = experimenter.seed()[0];
    }
    const ProbeRun& expected = prober.run(input);
    const auto run = run_on_a_terminal([&](int output) { return prober.run_afresh(input, {.output = output}); });
    return run && !expected.output.empty() && run->same_as(expected);
}

}  // namespace kq::synth
