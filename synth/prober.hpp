#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "os/mutex.hpp"
#include "os/sandbox.hpp"
#include "reason/reason.hpp"
#include "synth/probe_run.hpp"

namespace kq::synth {

/// The reason for a run on real input that has failed.
inline Reason why_failed(const ProbeRun& run) {
    return run.status == 0 ? NoLaw::WritesToStderr : NoLaw::FailsOnSample;
}

/// What the records of the real input may still show, where invented lines gave no law.
enum class Prospect : uint8_t {
    None,
    AnyRecords,     ///< invented lines showed nothing
    LongerRecords,  ///< they showed that it can't be cut at just any line
};

/// Thrown to end the probing of a command.
struct Refusal {
    Reason reason;
    bool lasting = true;  ///< false: another sample, or another try, may do better
    os::Stop stop = os::Stop::None;
    Prospect prospect = Prospect::None;
    bool is_doubt = false;  ///< a veto that `# kq: trust` lifts

    bool timed_out() const { return stop == os::Stop::Time; }
};

/// Bounds the probes that run at once, over all threads.
class ProbeLimit {
public:
    explicit ProbeLimit(int count) : count_(std::max(count, 1)), free_(count_) {}

    int count() const { return count_; }
    void lock();
    void unlock();

private:
    const int count_;
    os::Mutex mutex_;
    int free_ KQ_GUARDED_BY(mutex_);
    std::condition_variable freed_;
};

/// How one run is wired, if not from a pipe to a file.
struct Wiring {
    bool input_is_file = false;
    int output = -1;
    std::vector<std::string_view> files;  ///< the contents of /dev/fd/3, /dev/fd/4, ...
    /// Absolute paths, each with the content that it is to have.
    std::vector<std::pair<std::string, std::string_view>> named;
    size_t repeated_end = 0;  ///< the last bytes of the input, which are fed `repeats` more times
    size_t repeats = 0;
    bool named_are_old = false;  ///< they have another time and mode than usual
    int writable = -1;           ///< a file that it may write to, as /dev/fd/3
};

/// The limits of one probe. They allow for the time that it takes to load large side files.
os::Limits probe_limits(const os::Command& command);

/// Runs one command, or a pipeline as one, in the sandbox. A run that the sandbox stops throws Refusal.
/// One thread calls it; it starts others of its own.
class Prober {
public:
    /// Stands in for the sandbox, in tests.
    using Runner = std::function<ProbeRun(const os::Command& command, std::string_view input)>;

    Prober(std::vector<os::Command> pipeline, ProbeLimit& limit, Runner runner = {});

    /// Goes on from a run that has been made. It is quicker, but doesn't see all the files that the command reads.
    Prober(os::Command command, ProbeLimit& limit, std::string input, ProbeRun run);

    const os::Command& command() const { return pipeline_.front(); }

    /// Each input is run once and remembered. The reference lives as long as the prober.
    const ProbeRun& run(const std::string& input);

    /// Runs, side by side, those that aren't remembered.
    void prepare(const std::vector<std::string>& inputs);

    ProbeRun run_afresh(std::string_view input, Wiring wiring = {});

    /// Runs a variant of the command, or a helper such as `sort -m`.
    ProbeRun run_other(const os::Command& other, std::string_view input, const Wiring& wiring);

    /// Whether a write to a pipe with no reader ends it quietly.
    bool dies_of_sigpipe(std::string_view input);

    /// From now on, each large side file of text holds only a sample of its lines, unless the command then fails.
    /// Invented input needs no more of it, and loading it would take most of each probe. Call it before any run.
    void abridge_side_files();

    /// From now on, each run finds these as /dev/fd/3, /dev/fd/4, ...
    void offer_files(std::vector<std::string_view> contents) { offered_ = std::move(contents); }

    /// The least CPU time among the remembered runs.
    double quickest_seconds() const;
    size_t spawns() const { return spawns_; }
    /// Whether it tried to open a file that its input named.
    bool opens_its_lines() const;
    /// Without those that its input named.
    std::vector<std::string> files_read() const;
    std::vector<std::vector<std::string>> children() const;

private:
    os::Outcome spawn(const os::Command& command, std::string_view input, const Wiring& wiring, std::string& output);
    void note(const os::Outcome& outcome, std::string_view input);

    std::vector<os::Command> pipeline_;
    ProbeLimit& limit_;
    size_t watched_runs_ = 0;
    os::Limits limits_ = probe_limits(command());
    std::map<std::string, std::string> abridged_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    std::vector<std::string_view> offered_;
    std::map<std::string, ProbeRun> runs_;

    Runner runner_;
    std::atomic<size_t> spawns_ = 0;
    mutable os::Mutex mutex_;
    bool opens_its_lines_ KQ_GUARDED_BY(mutex_) = false;
    std::set<std::string> files_read_ KQ_GUARDED_BY(mutex_);
    std::vector<std::vector<std::string>> children_ KQ_GUARDED_BY(mutex_);
};

}  // namespace kq::synth
