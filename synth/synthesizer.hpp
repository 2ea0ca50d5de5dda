#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "combine/law.hpp"
#include "os/command.hpp"
#include "synth/files/naming.hpp"
#include "synth/probe_run.hpp"

namespace kq::synth {

struct Options {
    uint64_t seed = 1;
    int size = 7;              ///< of the largest candidate
    bool paper_only = false;   ///< the paper's language alone
    std::string cache_folder;  ///< empty: keep results in memory only
    int threads = 1;           ///< probes that may run at once, over all callers
};

/// What bash gave a command as its stdin.
enum class Stdin : uint8_t {
    Stream,
    File,  ///< a regular file, which must then make no difference to its output
    Idle,  ///< no pipe, or the script's own and empty
};

/// Where a command takes its input from. It costs a handful of probes.
struct Inspection {
    Reason refusal;  ///< why this is no pure filter
    /// The command as a filter from a pipe to stdout: without its input operands, or with a word for stdin in their
    /// place.
    os::Command filter;
    std::vector<std::string> operands;    ///< its input files, as named in argv and in order; none: it reads stdin
    bool ends_lines = false;              ///< a missing newline at the end of an operand is supplied
    bool copies = false;                  ///< the output is the input, so its operands can be read in its place
    bool stops_early = false;             ///< it may end before its input does
    bool prints_unasked = false;          ///< it prints something on empty input
    bool rejects_text = false;            ///< it has a format of its own, so only real records are probed
    bool reads_file = false;              ///< its input is a regular file on stdin
    bool trust_would_help = false;        ///< the refusal is a veto that `# kq: trust` lifts
    os::Command command;                  ///< as the script has it
    std::vector<std::string> files_read;  ///< absolute; those that the probes so far saw it read
    bool compresses = false;              ///< its outputs for pieces join to a file that holds the whole text

    /// Files that get what the filter prints. `command` is then without them too.
    struct Outputs {
        std::vector<std::string> names;
        bool appends = false;
        bool also_prints = false;
    } outputs;
};

struct Verdict {
    std::optional<combine::Law> law;
    Reason reason;                        ///< why there is no law
    std::string evidence;                 ///< how strong the law is, in a few words: "64 probes, program read"
    std::vector<std::string> files_read;  ///< absolute; the program's own files, side files and the locale
};

struct FileVerdict {
    std::optional<combine::FileLaw> law;
    Reason reason;  ///< why there is no law
    std::string evidence;
    std::vector<std::string> files_read;  ///< absolute, and without its input

    template <class Archive>
    void serialize(Archive& archive) {
        archive(law, reason, evidence);
    }
};

/// The pieces of an input, and what the command prints for each of them and for the whole.
struct Example {
    std::vector<std::string> pieces;
    std::vector<std::string> outputs;
    std::string whole;
};

/// A verdict with the work behind it, for people.
struct Account {
    Verdict verdict;
    std::vector<std::string> plausible;  ///< every law that the observations left, the chosen one first
    std::optional<Example> example;      ///< of the law; without a law, one on which the outputs don't just concatenate
    size_t probes = 0;
};

/// What a law did on a sample of the real input.
struct Trial {
    Reason refusal;            ///< why the law can't be used on this input
    combine::Law law;          ///< the law to run with: its guard admits what the sample was shown to be safe for
    double start_seconds = 0;  ///< the CPU time of a run on next to nothing
    bool law_failed = false;   ///< the refusal comes from the runs, and not from a guard
};

/// Nothing if commands can be probed here. If they can't, the first call warns.
Reason why_no_probes();

/// Probes commands as black boxes, in the sandbox. Results are cached. Any number of threads may call at once.
/// A sample is whole records of the command's real input, and starts where that input does. It may be empty.
class Synthesizer {
public:
    explicit Synthesizer(Options options);
    ~Synthesizer();

    Inspection inspect(const os::Command& command, Stdin input = Stdin::Stream);

    /// For a command that is told to write to files, as `sort -o` and `tee` are. Nothing for any other.
    std::optional<Inspection> inspect_writer(const os::Command& command, Stdin input);

    /// For a command that may compress its stdin or its one operand to stdout.
    Inspection inspect_compressor(const os::Command& command);

    /// Whether the command's files can be run apart, or cut. `files` are a few of them, and must not be empty.
    FileVerdict synthesize_for_files(const FileNaming& naming, const std::vector<split::StoredFile>& files,
                                     bool prints_to_terminal);

    /// Where other results that are worth keeping may go. Empty if nothing is kept on disk.
    const std::string& cache_folder() const;

    /// Why the operands of an inspected command can't be taken as one stream on this run.
    Reason objection_to_names(const Inspection& inspection, std::string_view sample, const ProbeRun& whole);

    /// Whether synthesize() would answer from the cache.
    bool knows(const os::Command& filter);

    Verdict synthesize(const os::Command& filter, std::string_view sample);

    /// For a program that isn't read, and whose law has failed on this input: a law for records like the sample's.
    Verdict synthesize_for_records(const os::Command& filter, std::string_view sample);

    /// As synthesize(), but always afresh.
    Account account_for(const os::Command& filter, std::string_view sample = "");

    /// Checks a law on real data. It is paid on every new input, so it is a few spawns. `whole` is the run on the
    /// sample.
    Trial try_on(const os::Command& filter, combine::Law law, std::string_view sample, const ProbeRun& whole);

    combine::Repeats repeats(const os::Command& filter, const combine::Law& law);

    /// For a segment `sorter | taker` that is probed as one command f: whether f(x1 ++ x2) = f(f(x1) ++ f(x2)).
    bool selects(const os::Command& sorter, const os::Command& taker, std::string_view sample);

    /// Keeps a caller's own note about a command in the cache, for a day. Only a digest of the topic is stored.
    void keep_note(const os::Command& filter, std::string_view topic, std::string note);
    std::optional<std::string> find_note(const os::Command& filter, std::string_view topic);

    /// Whether it prints the same to a terminal as to a file.
    bool ignores_terminal(const os::Command& filter, std::string_view sample);

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace kq::synth
