#include "synth/files/miniatures.hpp"

#include <algorithm>
#include <csignal>
#include <set>

#include "os/packing.hpp"
#include "split/miniature.hpp"

namespace kq::synth {
namespace {

using Way = combine::FileCall::Way;

std::vector<std::string> names_in(std::span<const Miniature> files) {
    std::vector<std::string> names(files.size());
    std::ranges::transform(files, names.begin(), &Miniature::name);
    return names;
}

}  // namespace

Miniatures miniatures_of(const std::string& directory, const std::vector<split::StoredFile>& files) {
    Miniatures all;
    for (const split::StoredFile& file : files) {
        const os::Fd opened = os::open_regular(os::resolve(directory, file.name));
        if (!opened) throw Refusal{{Obstacle::OperandIsNoFile, file.name}, false};
        all.push_back({file.name, split::miniature_of(split::text_of({opened.get(), 0, os::file_size(opened.get())}))});
    }
    return all;
}

split::Format format_of(const std::string& directory, const split::StoredFile& file) {
    const os::Fd opened = os::open_regular(os::resolve(directory, file.name));
    return opened ? split::format_of(split::text_of({opened.get(), 0, os::file_size(opened.get())}))
                  : split::Format::Other;
}

const ProbeRun& MiniatureRuns::run(std::span<const Miniature> files, bool padded) {
    const std::string key = os::pack(Miniatures(files.begin(), files.end())) + (padded ? "+" : "");
    const auto known = runs_.find(key);
    return known != runs_.end() ? known->second : runs_.emplace(key, run_afresh(files, padded, {})).first->second;
}

ProbeRun MiniatureRuns::run_afresh(std::span<const Miniature> files, bool padded, Wiring wiring) {
    const os::Command& bare = prober_.command();
    std::vector<std::string> names = names_in(files);
    if (padded) names.emplace_back(combine::kEmptyOperand);
    std::string input = call_.way == Way::Operands ? "unread\n" : call_.list_of(names);
    std::set<std::string_view> seen;
    for (const auto& [name, content] : files) {
        if (call_.way == Way::Content) {
            input += content;
        } else if (seen.insert(name).second) {
            wiring.named.emplace_back(os::resolve(bare.directory, name), content);
        }
    }
    ProbeRun result = prober_.run_other(call_.command_for(bare, names), input, wiring);
    if (call_.way == Way::Operands && result.unread == 0) result.failed = true;
    return result;
}

bool MiniatureRuns::dies_of_sigpipe(std::span<const Miniature> files) {
    const os::Fd unread = std::move(os::make_pipe().write);
    const ProbeRun result = run_afresh(files, false, {.output = unread.get()});
    // xargs reports its command's death, and ends with another status.
    return result.status == 128 + SIGPIPE && result.failed;
}

bool MiniatureRuns::follows_link_to(const std::string& content) {
    if (call_.way == Way::Content) return true;
    const std::vector<std::string> link{"/dev/fd/3"};
    return !prober_.run_other(call_.command_for(prober_.command(), link), call_.list_of(link), {.files = {content}})
                .failed;
}

reading::FileReading MiniatureRuns::reading(std::span<const Miniature> files) const {
    // A file's name says nothing of the program, and a reader that found the real file would take it for one.
    const std::vector<std::string> names(std::min<size_t>(files.size(), 3), combine::kEmptyOperand);
    return reading::read_file_use(call_.command_for(prober_.command(), names), prober_.children());
}

}  // namespace kq::synth
