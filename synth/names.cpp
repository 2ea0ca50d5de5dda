#include "synth/names.hpp"

#include <algorithm>

#include "split/sample.hpp"
#include "synth/experiment.hpp"
#include "synth/input_generator.hpp"
#include "synth/operands.hpp"

namespace kq::synth {
namespace {

constexpr uint64_t kAllHeads = 32 << 10;
constexpr uint64_t kShortText = 1 << 10;
constexpr size_t kMostBytes = 4 << 20;

bool prints_for(Prober& prober, const std::string& text) {
    const ProbeRun& run = prober.run(text);
    return !run.failed && !run.output.empty() && run.output != prober.run("").output;
}

/// A text that the filter prints something for. Behind the head of each file, it shows a file that is skipped.
std::optional<std::string> telling_text(Prober& prober, std::string_view sample, size_t files) {
    if (std::string start = split::opening(split::text_in(sample), kShortText); prints_for(prober, start)) return start;
    const reading::Reading reading = reading::read_command(prober.command(), prober.children());
    if (std::string invented = InputGenerator(reading, InputKind::Text, {}, 1).rich(); prints_for(prober, invented))
        return invented;
    if (sample.size() * files <= kMostBytes && prints_for(prober, std::string(sample))) return std::string(sample);
    return std::nullopt;
}

}  // namespace

ProbeRun run_named(Prober& prober, const os::Command& command, const std::vector<std::string>& operands,
                   const std::vector<std::string>& contents) {
    Wiring wiring;
    for (size_t i = 0; i < operands.size(); ++i) {
        wiring.named.emplace_back(os::resolve(command.directory, operands[i]), contents[i]);
    }
    return prober.run_other(command, "unread\n", wiring);
}

Likeness compare_named(Prober& prober, const os::Command& command, const std::vector<std::string>& operands,
                       std::string_view sample) {
    std::vector<std::string> contents{std::string(sample)};
    bool is_telling = operands.size() == 1 && !prober.run(contents[0]).output.empty();
    if (!is_telling) {
        const std::optional<std::string> telling = telling_text(prober, sample, operands.size());
        is_telling = telling.has_value();
        contents.clear();
        for (const std::string& name : operands) {
            contents.push_back(head_of(command, name, std::max(kAllHeads / operands.size(), kShortText)) +
                               telling.value_or(""));
        }
    }
    const ProbeRun named = run_named(prober, command, operands, contents);
    const ProbeRun& piped = prober.run(whole_of(contents));
    if (named.unread == 0) return Likeness::ReadsStdinToo;
    if (!named.same_as(piped)) return Likeness::Differs;
    return is_telling && !piped.failed ? Likeness::Same : Likeness::Unshown;
}

}  // namespace kq::synth
