#include "synth/files/outputs.hpp"

#include "synth/input_generator.hpp"

namespace kq::synth {

bool writes_what_it_prints(Prober& prober, const reading::NamedOutputs& outputs) {
    os::Command writing = prober.command();
    writing.argv.insert(writing.argv.begin() + 1, "/dev/fd/3");
    if (!outputs.option.empty()) writing.argv.insert(writing.argv.begin() + 1, outputs.option);
    const std::string text = InputGenerator(reading::read_command(prober.command(), {}), InputKind::Text, {}, 1).rich();
    const std::string old(text.size() * 2, 'o');
    const auto is_written = [&](const std::string& input) {
        const ProbeRun& printed = prober.run(input);
        const os::Fd file = os::memory_file(old);
        const ProbeRun run = prober.run_other(writing, input, {.writable = file.get()});
        const std::string left = os::read_extent({file.get(), 0, os::file_size(file.get())});
        return printed.same_as({.output = printed.output}) && printed.output.empty() == input.empty() &&
               run.same_as({.output = outputs.also_prints ? printed.output : ""}) &&
               left == (outputs.appends ? old : "") + printed.output;
    };
    return is_written(text) && is_written("");
}

}  // namespace kq::synth
