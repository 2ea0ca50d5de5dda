#include "synth/prober.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <future>

#include "os/file_identity.hpp"
#include "os/log.hpp"
#include "split/sample.hpp"
#include "synth/input_generator.hpp"
#include "synth/operands.hpp"
#include "synth/synthesizer.hpp"

namespace kq::synth {
namespace {

using namespace std::chrono_literals;

constexpr os::Limits kLimits{3s, 64 << 20, uint64_t{4} << 30, 2000};
constexpr auto kPatience = 20s;
constexpr auto kPatienceForLoading = 60s;
constexpr uint64_t kLoadedPerSecond = 1 << 20;  // of a side file, by a slow program on a busy machine
constexpr uint64_t kAbridgedBytes = 32 << 10;
constexpr size_t kWatchedRuns = 4;  // later runs skip the referee for the opens of the loader and the locale
constexpr size_t kMostChildren = 32;
constexpr int64_t kLongAgo = 1'000'000'000'000'000'000;  // nanoseconds since 1970

/// As in `{ read header; command; } < file`, where a command that seeks gets at the header.
os::Fd partly_read_file(std::string_view rest) {
    const std::string header = "read before\n";
    os::Fd file = os::reopen(os::memory_file(header + std::string(rest)).get());
    lseek(file.get(), std::ssize(header), SEEK_SET);
    return file;
}

}  // namespace

os::Limits probe_limits(const os::Command& command) {
    os::Limits limits = kLimits;
    for (const auto& [path, size] : large_files_named(command)) {
        limits.time += std::chrono::seconds(size / kLoadedPerSecond);
        limits.memory_bytes = 0;
    }
    return limits;
}

void ProbeLimit::lock() {
    os::Lock lock(mutex_);
    while (free_ == 0) lock.wait(freed_);
    --free_;
}

void ProbeLimit::unlock() {
    const os::Lock lock(mutex_);
    ++free_;
    freed_.notify_one();
}

Reason why_no_probes() {
    static const Reason objection = []() -> Reason {
        const std::optional<std::string> why = os::sandbox_unavailable();
        if (why) log::warn("everything runs serially, because commands can't be probed safely here: {}", *why);
        return why ? NoLaw::NoSandbox : Reason();
    }();
    return objection;
}

Prober::Prober(std::vector<os::Command> pipeline, ProbeLimit& limit, Runner runner)
    : pipeline_(std::move(pipeline)), limit_(limit), watched_runs_(kWatchedRuns), runner_(std::move(runner)) {
    if (Reason reason = runner_ ? Reason() : why_no_probes()) {
        throw Refusal{std::move(reason), false, os::Stop::NotStarted};
    }
}

Prober::Prober(os::Command command, ProbeLimit& limit, std::string input, ProbeRun run)
    : pipeline_{std::move(command)}, limit_(limit) {
    runs_.emplace(std::move(input), std::move(run));
}

void Prober::abridge_side_files() {
    for (const auto& [path, size] : large_files_named(command())) {
        const os::Fd file = os::open_regular(path);
        std::string lines = file ? split::spread_sample(split::text_of({file.get(), 0, size}), kAbridgedBytes) : "";
        if (!lines.empty() && !looks_binary(lines)) abridged_.emplace(path, std::move(lines));
    }
    if (abridged_.empty() || !run("").failed) return;
    abridged_.clear();
    runs_.clear();
}

double Prober::quickest_seconds() const {
    const auto seconds = [](const auto& entry) { return entry.second.cpu_seconds; };
    return runs_.empty() ? 0 : seconds(*std::ranges::min_element(runs_, {}, seconds));
}

const ProbeRun& Prober::run(const std::string& input) {
    const auto known = runs_.find(input);
    return known != runs_.end() ? known->second : runs_.emplace(input, run_afresh(input)).first->second;
}

void Prober::prepare(const std::vector<std::string>& inputs) {
    std::set<std::string_view> seen;
    std::vector<const std::string*> wanted;
    for (const std::string& input : inputs) {
        if (!runs_.contains(input) && seen.insert(input).second) wanted.push_back(&input);
    }
    std::vector<ProbeRun> results(wanted.size());
    std::atomic<size_t> next = 0;
    const auto work = [&] {
        try {
            for (size_t i = next++; i < wanted.size(); i = next++) results[i] = run_afresh(*wanted[i]);
        } catch (...) {
            next = wanted.size();
            throw;
        }
    };
    std::vector<std::future<void>> helpers;
    while (helpers.size() + 1 < std::min<size_t>(limit_.count(), wanted.size())) {
        helpers.push_back(std::async(std::launch::async, work));
    }
    work();
    for (std::future<void>& helper : helpers) helper.get();
    for (size_t i = 0; i < wanted.size(); ++i) runs_.emplace(*wanted[i], std::move(results[i]));
}

ProbeRun Prober::run_afresh(std::string_view input, Wiring wiring) {
    wiring.files = offered_;
    ProbeRun run = run_other(pipeline_.front(), input, wiring);
    for (size_t i = 1; i < pipeline_.size() && !run.failed && run.status == 0; ++i) {
        run = run_other(pipeline_[i], run.output, wiring);
    }
    return run;
}

ProbeRun Prober::run_other(const os::Command& other, std::string_view input, const Wiring& wiring) {
    if (runner_) return runner_(other, input);
    std::string output;
    const os::Outcome outcome = spawn(other, input, wiring, output);
    return ProbeRun::of(outcome, std::move(output));
}

bool Prober::dies_of_sigpipe(std::string_view input) {
    if (runner_) return true;
    const os::Fd unread = std::move(os::make_pipe().write);
    std::string none;
    const os::Outcome outcome = spawn(command(), input, {.output = unread.get(), .files = offered_}, none);
    return outcome.status.signal == SIGPIPE && outcome.errors.empty();
}

os::Outcome Prober::spawn(const os::Command& command, std::string_view input, const Wiring& wiring,
                          std::string& output) {
    if (std::chrono::steady_clock::now() - start_ > (limits_.time > kLimits.time ? kPatienceForLoading : kPatience)) {
        throw Refusal{NoLaw::TooSlowToProbe, true, os::Stop::Time};
    }
    const std::lock_guard turn(limit_);
    const os::Fd source = os::memory_file(input);
    const os::Fd as_file = wiring.input_is_file ? partly_read_file(input) : os::Fd();
    const os::Fd sink = wiring.output < 0 ? os::memory_file() : os::Fd();
    os::Confinement confinement{.input = as_file.get(),
                                .feed = {{source.get(), 0, input.size()}},
                                .output = sink ? sink.get() : wiring.output,
                                .limits = limits_,
                                .watch_all_reads = spawns_++ < watched_runs_};
    std::vector<os::Fd> files;
    for (const std::string_view content : wiring.files) {
        confinement.extra_files.push_back(files.emplace_back(os::memory_file(content)).get());
    }
    confinement.feed.resize(1 + wiring.repeats,
                            {source.get(), input.size() - wiring.repeated_end, wiring.repeated_end});
    const auto substitute = [&](const std::string& path, std::string_view content) {
        confinement.substitutes.push_back({path, files.emplace_back(os::memory_file(content)).get()});
    };
    for (const auto& [path, content] : wiring.named) {
        substitute(path, content);
        if (!wiring.named_are_old) continue;
        os::set_modified_time(files.back().get(), kLongAgo);
        fchmod(files.back().get(), 0640);
    }
    const os::Substitutes inputs(confinement.substitutes);
    if (wiring.writable >= 0) confinement.extra_files = {wiring.writable};
    confinement.writes_extra_file = wiring.writable >= 0;
    for (const auto& [path, content] : abridged_) substitute(path, content);
    os::Outcome outcome = os::run_confined(command, confinement);
    if (as_file) outcome.input_unread = os::file_size(as_file.get()) - lseek(as_file.get(), 0, SEEK_CUR);
    // A file that stands in for the input is no part of the program.
    std::erase_if(outcome.files_read, [&](const std::string& path) { return inputs.covers(path); });
    note(outcome, input);
    if (outcome.stop != os::Stop::None) {
        throw Refusal{Reason::of(outcome), outcome.stop != os::Stop::NotStarted, outcome.stop};
    }
    if (sink) output = os::read_extent({sink.get(), 0, os::file_size(sink.get())});
    return outcome;
}

bool Prober::opens_its_lines() const {
    const os::Lock lock(mutex_);
    return opens_its_lines_;
}

std::vector<std::string> Prober::files_read() const {
    const os::Lock lock(mutex_);
    return {files_read_.begin(), files_read_.end()};
}

std::vector<std::vector<std::string>> Prober::children() const {
    const os::Lock lock(mutex_);
    return children_;
}

void Prober::note(const os::Outcome& outcome, std::string_view input) {
    const os::Lock lock(mutex_);
    for (const std::string& path : outcome.files_read) {
        if (files_read_.contains(path)) continue;
        const std::string_view name = std::string_view(path).substr(path.rfind('/') + 1);
        const bool executed =
            std::ranges::any_of(outcome.children, [&](const auto& words) { return words[0] == path; });
        const bool is_named =
            std::ranges::any_of(command().argv, [&](const std::string& word) { return word.ends_with(name); });
        if (!executed && !is_named && !input.empty() && input.find(name) != std::string_view::npos) {
            opens_its_lines_ = true;
        } else {
            files_read_.insert(path);
        }
    }
    for (std::vector<std::string> child : outcome.children) {
        // Words that come from the input say nothing of the program.
        const auto quotes_input = [&](const std::string& word) {
            return !input.empty() && !word.starts_with('-') && input.find(word) != std::string_view::npos;
        };
        if (child.size() > 2 && std::any_of(child.begin() + 2, child.end(), quotes_input)) child.resize(2);
        const bool known = std::ranges::find(children_, child) != children_.end();
        if (!known && children_.size() < kMostChildren) children_.push_back(child);
    }
}

}  // namespace kq::synth
