#include "synth/files/batches.hpp"

#include "os/sandbox.hpp"

namespace kq::synth {

std::optional<std::vector<size_t>> batch_sizes(const os::Command& xargs, const combine::FileCall& call,
                                               const std::vector<std::string>& names, bool exactly) {
    const std::string echo = "echo";
    os::Command echoing = xargs;
    size_t bytes = 0;
    for (uint32_t i = 0; i < call.list.command_words; ++i, echoing.argv.pop_back())
        bytes += echoing.argv.back().size() + 1;
    if (bytes <= echo.size() && exactly) return std::nullopt;
    echoing.argv.push_back(echo);
    const size_t padding = std::max(bytes, echo.size() + 1) - echo.size() - 1;  // with the byte that ends it
    if (padding > 0) echoing.argv.emplace_back(padding - 1, 'x');

    const std::string list = call.list_of(names);
    const os::Fd input = os::memory_file(list);
    const os::Fd output = os::memory_file();
    const os::Outcome outcome =
        os::run_confined(echoing, {.feed = {{input.get(), 0, list.size()}}, .output = output.get()});
    if (outcome.stop != os::Stop::None || !outcome.status.ok()) return std::nullopt;

    // Each line is the padding and then a batch. A name may hold any byte, so only their lengths tell them apart.
    const std::string printed = os::read_extent({output.get(), 0, os::file_size(output.get())});
    std::vector<size_t> sizes;
    size_t at = 0;
    for (const std::string& name : names) {
        if (at == 0 || printed[at - 1] == '\n') {
            sizes.push_back(0);
            at += padding;
        }
        if (at + name.size() >= printed.size() || printed.compare(at, name.size(), name) != 0) return std::nullopt;
        at += name.size() + 1;
        ++sizes.back();
    }
    return at == printed.size() ? std::optional(std::move(sizes)) : std::nullopt;
}

}  // namespace kq::synth
