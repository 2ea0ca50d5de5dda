// Before a law is looked for, a command must be shown to be a filter: one that reads a stream and has no effects. In
// `grep -f words.txt big.log`, either file could be that stream. So each guess at the input operands is tried in turn.
// The guessed words are dropped, or replaced by a word for stdin, and the command that is left must print for piped
// text what the original prints for files with the same text.

#include "synth/inspect.hpp"

#include <algorithm>
#include <cctype>

#include "reading/known_commands.hpp"
#include "synth/experimenter.hpp"
#include "synth/names.hpp"

namespace kq::synth {
namespace {

constexpr size_t kSampleBytes = 16 << 10;
constexpr size_t kPastReadAhead = 160 << 10;  // a command that stops early has read less than this

/// How a guess at the operands turned out.
enum class Fit : uint8_t {
    Wrong,     ///< the command needs one of these words: it is a program or a side file
    Doubtful,  ///< they may be its input, but a pipe can't stand in for them
    Right,     ///< whatever was found is true of the command
};

/// A copier is never run, so the bar is high: no argument or script could hide a rare pattern, and it passes on
/// every byte value, repeats, a long line, and what looks compressed.
bool copies(Experimenter& experimenter) {
    Prober& prober = experimenter.prober();
    const auto& argv = prober.command().argv;
    const bool bare = std::all_of(argv.begin() + 1, argv.end(), [](auto& word) { return word == "-" || word == "--"; });
    // The name only forbids. Any other program that passes these probes is run on its pieces like every filter.
    if (!reading::may_only_copy(argv[0])) return false;
    if (!bare || !experimenter.reading().languages.empty() || !prober.children().empty()) return false;
    const std::string& text = experimenter.seed()[0];
    if (prober.run(text).output != text) return false;
    std::string bytes = text + "\n\n\nx\nx\n\r\n" + std::string(70000, 'w');
    for (int byte = 0; byte < 512; ++byte) bytes += static_cast<char>(byte / 2);
    return std::ranges::all_of(std::array{"\x1f\x8b\x08", "\x28\xb5\x2f\xfd", "\xef\xbb\xbf"}, [&](const char* magic) {
        return prober.run(magic + bytes).same_as({.output = magic + bytes});
    });
}

bool stops_early(Experimenter& experimenter) {
    if (experimenter.generator().input_kind() == InputKind::FileNames ||
        experimenter.generator().input_kind() == InputKind::Sorted)
        return false;
    const reading::Reading& reading = experimenter.reading();
    if (reading.thresholds.empty() && reading.memory.head_lines == 0 && !reading.languages.empty()) return false;
    if (!experimenter.is_quick()) return false;
    const std::vector<size_t> counts = experimenter.thresholds();
    // A program with a format of its own may give up at a line that starts like a record and isn't one.
    Lines lines = split::bare_lines_of(experimenter.seed()[1]);
    std::erase_if(lines, [&](const std::string& line) {
        return std::ispunct(static_cast<unsigned char>(line[0])) != 0 && std::ranges::count(reading.lines, line) == 0;
    });
    const std::string rich = split::join_lines(lines) + "\n";
    const size_t copies =
        (counts.empty() ? 0 : counts.back()) / split::count_lines(rich) + kPastReadAhead / rich.size() + 2;
    const std::string input = whole_of(Experiment(copies, rich));
    const ProbeRun run = experimenter.prober().run_afresh(input);
    return !run.failed && run.unread > 0;
}

/// Compares the command on stand-ins for its operands with the filter on their concatenation.
void probe_operands(const os::Command& command, const Operands& operands, Experimenter& experimenter, InputUse& use) {
    const reading::Memory& memory = experimenter.reading().memory;
    const bool several = operands.count() > 1;
    if (several && (memory.head_lines > 0 || memory.period > 1 || memory.before_lines > 0)) {
        throw Refusal{NoLaw::MayCountFilesApart};
    }
    Prober& prober = experimenter.prober();
    Experiment parts = experimenter.seed();
    for (const size_t count : experimenter.thresholds()) parts[0] += experimenter.generator().of_length(count);
    // A line repeats across the files, so that state which ends with a file shows.
    parts[0] += parts[1].substr(0, parts[1].find('\n') + 1);
    if (!several) parts = {whole_of(parts)};
    parts = experimenter.arranged(parts);
    const std::vector<std::string> names{"/dev/fd/3", "/dev/fd/4"};
    const os::Command named = with_operands(command, operands, {names.begin(), names.begin() + std::ssize(parts)});
    const auto run_on_files = [&](const Experiment& files) {
        return prober.run_other(named, "unread\n", {.files = {files.begin(), files.end()}});
    };
    const ProbeRun& piped = prober.run(whole_of(parts));
    const ProbeRun run = run_on_files(parts);
    if (run.unread == 0) throw Refusal{NoLaw::ReadsFilesAndStdin};
    if (!run.same_as(piped)) throw Refusal{NoLaw::FilesDifferFromStream};
    if (piped.output.empty()) throw Refusal{NoLaw::MayNameFiles, false};
    if (!several) return;
    Experiment open_ended = parts;
    open_ended[0] += "end";
    open_ended[1] += "end";
    const ProbeRun unended = run_on_files(open_ended);
    const bool joins = unended.same_as(prober.run(whole_of(open_ended)));
    const bool ends = unended.same_as(prober.run(open_ended[0] + "\n" + open_ended[1]));
    if (joins == ends) {
        // The same again with lines that are known to show in the output.
        bool can_join = joins;
        bool can_end = ends;
        for (const std::string& edge : experimenter.generator().edges()) {
            if (can_join != can_end || !can_join || edge.size() < 2) continue;
            const std::string open = edge.substr(0, edge.size() - 1);
            const ProbeRun again = run_on_files({open, edge});
            can_join = again.same_as(prober.run(open + edge));
            can_end = again.same_as(prober.run(edge + edge));
        }
        if (can_join == can_end) throw Refusal{NoLaw::UnshownBetweenFiles};
        use.ends_lines = can_end;
    } else {
        use.ends_lines = ends;
    }
    // Whether sed supplies that newline depends on what it prints later, so a line can't show it on its own.
    if (memory.acts_at_ends && !memory.totals && !memory.extremes) use.ends_lines = false;
}

/// One way to turn a command into a filter: a guess at its operands, and the word that takes their place.
class OperandGuess {
public:
    OperandGuess(const os::Command& command, const Operands& operands, std::string stdin_word, Stdin input)
        : command_(command), input_(input), finding_{operands, {.stdin_word = std::move(stdin_word)}} {}

    Fit run(ProbeLimit& limit) {
        const os::Command filter = filter_of(command_, finding_.operands, finding_.use);
        if (const std::string veto = reading::read_command(filter, {}).veto; !veto.empty()) {
            finding_.use.refusal = {NoLaw::Veto, veto};
            return Fit::Wrong;
        }
        Prober prober({filter}, limit);
        try {
            probe(prober);
            fit_ = Fit::Right;
        } catch (const Refusal& refusal) {
            refuse(prober, refusal);
        }
        finding_.files_read = prober.files_read();
        return fit_;
    }

    const Finding& finding() const { return finding_; }

private:
    bool is_named() const { return finding_.operands.count() > 0; }

    void probe(Prober& prober) {
        InputUse& use = finding_.use;
        const std::string sample = sample_of(command_, finding_.operands);
        Experimenter experimenter(prober, sample, 1, false);
        if (!experimenter.reading().veto.empty()) throw Refusal{{NoLaw::Veto, experimenter.reading().veto}};
        use.prints_unasked = !prober.run("").output.empty();
        use.rejects_text = !experimenter.has_input();
        if (!experimenter.has_input() && is_named()) return probe_on_real_input(prober, sample);
        const std::string text = experimenter.has_input()
                                     ? experimenter.seed()[0]
                                     : InputGenerator(experimenter.reading(), InputKind::Text, {}, 1).rich();
        if (prober.run(text).unread == text.size()) throw Refusal{NoLaw::IgnoresStdin};
        // Only real input can show more, and synthesis will have some.
        if (!experimenter.has_input()) return;
        // "-" is also a pattern, or a way to read one, so a failure with it settles nothing.
        fit_ = use.stdin_word.empty() ? Fit::Right : Fit::Wrong;
        // One that counts too far may stop early unseen. It is refused here, before its pipe is widened.
        experimenter.thresholds();
        use.copies = copies(experimenter);
        use.stops_early = !use.copies && stops_early(experimenter);
        if (is_named()) return probe_operands(command_, finding_.operands, experimenter, use);
        if (input_ != Stdin::File) return;
        const ProbeRun on_file = prober.run_afresh(text, {.input_is_file = true});
        if (!on_file.same_as(prober.run(text)) || (on_file.unread != 0 && !use.stops_early)) {
            throw Refusal{NoLaw::FileDiffersFromPipe};
        }
    }

    void probe_on_real_input(Prober& prober, const std::string& sample) {
        const ProbeRun& piped = prober.run(sample);
        if (piped.unread == sample.size()) throw Refusal{NoLaw::IgnoresStdin, false};
        fit_ = Fit::Doubtful;
        if (looks_binary(sample)) throw Refusal{NoLaw::Binary, false};
        const Likeness likeness = compare_named(prober, command_, names_of(command_, finding_.operands), sample);
        if (likeness == Likeness::ReadsStdinToo) fit_ = Fit::Wrong;
        if (likeness == Likeness::ReadsStdinToo) throw Refusal{NoLaw::ReadsFilesAndStdin, false};
        if (piped.failed) throw Refusal{why_failed(piped), false};
        if (likeness == Likeness::Differs) throw Refusal{NoLaw::FilesDifferFromStream, false};
    }

    void refuse(Prober& prober, Refusal refusal) {
        if (refusal.stop == os::Stop::Effect && is_named()) {
            // `sort -o out in` writes to "-" once "-" stands for its files. Its own words name its own effect.
            fit_ = Fit::Wrong;
            try {
                const std::vector<std::string> names = names_of(command_, finding_.operands);
                run_named(prober, command_, names, std::vector(names.size(), sample_of(command_, finding_.operands)));
            } catch (const Refusal& own) {
                refusal = own;
                fit_ = Fit::Right;
            }
        } else if (refusal.stop != os::Stop::None) {
            // Without its files it may do something else altogether, such as search the current folder.
            fit_ = is_named() && refusal.stop != os::Stop::NotStarted ? Fit::Doubtful : Fit::Right;
        } else if (refusal.reason.is(NoLaw::FilesDifferFromStream)) {
            // A file that follows an option may be its value, and the next one the input.
            const bool may_be_value = command_.argv[finding_.operands.first - 1].starts_with('-');
            if (may_be_value || fit_ == Fit::Wrong) fit_ = Fit::Doubtful;
        }
        finding_.use.refusal = refusal.reason;
        finding_.refusal = std::move(refusal);
    }

    const os::Command& command_;
    Stdin input_;
    Finding finding_;
    Fit fit_ = Fit::Wrong;
};

bool names_stdin(const os::Command& command) {
    return std::ranges::any_of(command.argv, [](const auto& word) { return word == "-" || word.ends_with("stdin"); });
}

/// A program of which nothing is known gets a name first. It then takes the same path through its code as for a file,
/// which in some is several times quicker than the one for stdin.
std::vector<std::string> stdin_words(const Operands& operands, bool is_unknown) {
    if (operands.count() == 0) return {""};
    if (operands.name_at > 0) return {"/dev/stdin", "-"};
    if (is_unknown) return {"/dev/stdin", "", "-"};
    return {"", "-", "/dev/stdin"};
}

}  // namespace

std::string sample_of(const os::Command& command, const Operands& operands) {
    return operands.count() == 0 ? "" : head_of(command, names_of(command, operands)[0], kSampleBytes);
}

os::Command filter_of(const os::Command& command, const Operands& operands, const InputUse& use) {
    return with_operands(command, operands, std::vector(use.stdin_word.empty() ? 0 : 1, use.stdin_word));
}

Finding probe_input_use(const os::Command& command, const std::vector<Operands>& guesses, Stdin input,
                        ProbeLimit& limit) {
    std::optional<Finding> doubted;
    Finding last;
    const bool is_unknown = reading::read_command(command, {}).is_unknown;
    const auto doubt = [&](Finding finding) { doubted = doubted.value_or(std::move(finding)); };
    for (const Operands& guess : guesses) {
        // Each probe would work through the large files that remain, so only a likely guess is worth that.
        if (guesses.size() > 1 && !large_files_named(with_operands(command, guess, {})).empty()) {
            const bool is_binary = looks_binary(sample_of(command, guess));
            if (is_binary) doubt({guess, {NoLaw::Binary}, {.lasting = false}});
            const bool has_binary = doubted && doubted->use.refusal.is(NoLaw::Binary);
            const bool may_read_stdin = input != Stdin::Idle && (!has_binary || names_stdin(command));
            if (is_binary || (guess.count() == 0 && !may_read_stdin)) continue;
        }
        for (const std::string& word : stdin_words(guess, is_unknown)) {
            OperandGuess attempt(command, guess, word, input);
            const Fit fit = attempt.run(limit);
            last = attempt.finding();
            if (fit == Fit::Right) return last;
            if (fit == Fit::Doubtful) doubt(last);
            if (last.use.refusal.is(NoLaw::Binary) || last.use.refusal.is(NoLaw::ReadsFilesAndStdin) ||
                last.refusal.timed_out())
                break;
        }
    }
    if (doubted) return *doubted;
    if (guesses.size() > 1 && (last.operands.count() > 0 || last.use.refusal.is(NoLaw::IgnoresStdin))) {
        last = {guesses[0], {NoLaw::NeedsFiles}, {.lasting = false}};
    }
    return last;
}

}  // namespace kq::synth
