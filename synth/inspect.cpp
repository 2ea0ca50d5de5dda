#include "synth/inspect.hpp"

#include <sys/stat.h>

#include <algorithm>

#include "synth/study.hpp"

namespace kq::synth {
namespace {

constexpr size_t kMostGuesses = 4;
constexpr size_t kSampleBytes = 16 << 10;
constexpr off_t kLargestSideFile = 8 << 20;
constexpr size_t kPastReadAhead = 160 << 10;  // a command that stops early has read less than this

std::optional<struct stat> status_of(const os::Command& command, const std::string& word) {
    struct stat info {};
    const bool exists = !word.empty() && stat(os::resolve(command.directory, word).c_str(), &info) == 0;
    return exists ? std::optional(info) : std::nullopt;
}

void refuse_streams(const os::Command& command, const std::string& word) {
    const auto info = status_of(command, word);
    const bool is_stream = info && !S_ISREG(info->st_mode) && !S_ISDIR(info->st_mode) && word != "/dev/null";
    const auto mentions = [&](const char* text) { return word.find(text) != std::string::npos; };
    if (is_stream || mentions("/dev/fd/") || mentions("/proc/self/fd/") || mentions("/dev/stdin")) {
        throw Refusal{"names a pipe or device, which probes must not open"};
    }
}

/// A copier is never run, so the bar is high: no argument or script could hide a rare pattern, and it passes on
/// every byte value, repeats, a long line, and what looks compressed.
bool copies(Study& study) {
    Prober& prober = study.prober();
    const auto& argv = prober.command().argv;
    const bool bare = std::all_of(argv.begin() + 1, argv.end(), [](auto& word) { return word == "-" || word == "--"; });
    // The name only forbids. Any other program that passes these probes is run on its pieces like every filter.
    if (argv[0] != "cat" && !argv[0].ends_with("/cat")) return false;
    if (!bare || !study.reading().languages.empty() || !prober.children().empty()) return false;
    const std::string& text = study.seed()[0];
    if (prober.run(text).output != text) return false;
    std::string bytes = text + "\n\n\nx\nx\n\r\n" + std::string(70000, 'w');
    for (int byte = 0; byte < 512; ++byte) bytes += static_cast<char>(byte / 2);
    return std::ranges::all_of(std::array{"\x1f\x8b\x08", "\x28\xb5\x2f\xfd", "\xef\xbb\xbf"}, [&](const char* magic) {
        return prober.run(magic + bytes).same_as({.output = magic + bytes});
    });
}

bool stops_early(Study& study) {
    if (study.material().diet() == Diet::FileNames || study.material().diet() == Diet::Sorted) return false;
    const Reading& reading = study.reading();
    if (reading.thresholds.empty() && reading.memory.head_lines == 0 && !reading.languages.empty()) return false;
    if (!study.brisk()) return false;
    const std::vector<size_t> counts = study.thresholds();
    const std::string& rich = study.seed()[1];
    const size_t copies = (counts.empty() ? 0 : counts.back()) / count_lines(rich) + kPastReadAhead / rich.size() + 2;
    const std::string input = whole_of(Experiment(copies, rich));
    const Run run = study.prober().run_afresh(input);
    return !run.failed && run.unread > 0;
}

/// Compares the command on stand-ins for its operands with the filter on their concatenation.
void probe_operands(const os::Command& command, const Operands& operands, Study& study, Manner& manner) {
    const Memory& memory = study.reading().memory;
    const bool several = operands.count() > 1;
    if (several && (memory.head_lines > 0 || memory.period > 1 || memory.before_lines > 0)) {
        throw Refusal{"may count the lines of each of its files apart"};
    }
    Prober& prober = study.prober();
    Experiment parts = study.seed();
    for (const size_t count : study.thresholds()) parts[0] += study.material().of_length(count);
    // A line repeats across the files, so that state which ends with a file shows.
    parts[0] += parts[1].substr(0, parts[1].find('\n') + 1);
    if (!several) parts = {whole_of(parts)};
    parts = study.arranged(parts);
    const std::vector<std::string> names{"/dev/fd/3", "/dev/fd/4"};
    const os::Command named = with_operands(command, operands, {names.begin(), names.begin() + std::ssize(parts)});
    const auto run_named = [&](const Experiment& files) {
        return prober.run_other(named, "unread\n", {.files = {files.begin(), files.end()}});
    };
    const Run& piped = prober.run(whole_of(parts));
    const Run run = run_named(parts);
    if (run.unread == 0) throw Refusal{"reads both files and its standard input"};
    if (!run.same_as(piped)) throw Refusal{"treats a named file differently from its standard input"};
    if (piped.output.empty()) throw Refusal{"printed nothing on the probes, so it may name its files", false};
    if (!several) return;
    Experiment open_ended = parts;
    open_ended[0] += "end";
    open_ended[1] += "end";
    const Run unended = run_named(open_ended);
    const bool joins = unended.same_as(prober.run(whole_of(open_ended)));
    const bool ends = unended.same_as(prober.run(open_ended[0] + "\n" + open_ended[1]));
    if (joins == ends) {
        // The same again with lines that are known to show in the output.
        bool can_join = joins;
        bool can_end = ends;
        for (const std::string& edge : study.material().edges()) {
            if (can_join != can_end || !can_join || edge.size() < 2) continue;
            const std::string open = edge.substr(0, edge.size() - 1);
            const Run again = run_named({open, edge});
            can_join = again.same_as(prober.run(open + edge));
            can_end = again.same_as(prober.run(edge + edge));
        }
        if (can_join == can_end) throw Refusal{"doesn't show what it does between two files"};
        manner.ends_lines = can_end;
    } else {
        manner.ends_lines = ends;
    }
    // Whether sed supplies that newline depends on what it prints later, so a line can't show it on its own.
    if (memory.acts_at_ends && !memory.totals && !memory.extremes) manner.ends_lines = false;
}

void probe_filter(Prober& prober, const os::Command& command, const Operands& operands, bool stdin_is_file,
                  Finding& finding) {
    Manner& manner = finding.manner;
    const bool named = operands.count() > 0;
    finding.wrong_guess = true;
    if (named && prober.run("").failed) throw Refusal{"fails without its operands"};
    Study study(prober, sample_of(command, operands), 1);
    if (!study.reading().veto.empty()) throw Refusal{study.reading().veto};
    manner.prints_unasked = !prober.run("").output.empty();
    if (!study.fed()) {
        // Only real input can show more, and synthesis will have some.
        if (named || stdin_is_file || prober.run("").failed) throw Refusal{"fails on every kind of probe", false};
        return;
    }
    const std::string& text = study.seed()[0];
    if (prober.run(text).unread == text.size()) throw Refusal{"doesn't read its standard input"};
    finding.wrong_guess = false;
    // One that counts too far may stop early unseen. It is refused here, before its pipe is widened.
    study.thresholds();
    manner.copies = copies(study);
    manner.stops_early = !manner.copies && stops_early(study);
    if (named) return probe_operands(command, operands, study, manner);
    if (!stdin_is_file) return;
    const Run on_file = prober.run_afresh(text, {.input_is_file = true});
    if (!on_file.same_as(prober.run(text)) || (on_file.unread != 0 && !manner.stops_early)) {
        throw Refusal{"treats a file differently from a pipe"};
    }
}

}  // namespace

std::vector<Operands> guess_operands(const os::Command& command) {
    std::vector<size_t> files;
    bool options_ended = false;
    for (size_t i = 1; i < command.argv.size(); ++i) {
        const std::string& word = command.argv[i];
        refuse_streams(command, word);
        if (word.starts_with("--")) refuse_streams(command, word.substr(word.find('=') + 1));
        const auto info = status_of(command, word);
        const bool is_option = word == "-" || (word.starts_with('-') && !options_ended);
        const bool may_assign = word.find('=') < word.find('/');
        if (info && S_ISREG(info->st_mode) && !is_option && !may_assign) files.push_back(i);
        options_ended = options_ended || word == "--";
    }
    std::vector<Operands> guesses;
    for (size_t k = 0; k < files.size() && guesses.size() < kMostGuesses; ++k) {
        const bool adjoin = files.back() - files[k] == files.size() - 1 - k;
        if (adjoin) guesses.push_back({files[k], files.back() + 1});
    }
    guesses.push_back({command.argv.size(), command.argv.size()});
    return guesses;
}

os::Command with_operands(os::Command command, const Operands& operands, const std::vector<std::string>& words) {
    const auto start = command.argv.begin();
    const auto at = command.argv.erase(start + static_cast<ptrdiff_t>(operands.first),
                                       start + static_cast<ptrdiff_t>(operands.last));
    command.argv.insert(at, words.begin(), words.end());
    return command;
}

std::string sample_of(const os::Command& command, const Operands& operands) {
    if (operands.count() == 0) return "";
    const os::Fd file = os::open_regular(os::resolve(command.directory, command.argv[operands.first]));
    std::string text = file ? os::read_extent({file.get(), 0, kSampleBytes}) : "";
    text.resize(text.rfind('\n') + 1);
    return text;
}

Finding probe_manner(const os::Command& command, const Operands& operands, bool stdin_is_file, Slots& slots) {
    Finding finding;
    for (const bool dash : {false, true}) {
        if (dash && (operands.count() == 0 || !finding.wrong_guess)) break;
        const os::Command filter = with_operands(command, operands, std::vector<std::string>(dash ? 1 : 0, "-"));
        finding = {.manner = {.needs_dash = dash}};
        for (size_t i = 1; i < filter.argv.size(); ++i) {
            const auto info = status_of(filter, filter.argv[i]);
            if (info && S_ISREG(info->st_mode) && info->st_size > kLargestSideFile) {
                return {.manner = {"reads a large file beside its input"}};
            }
        }
        if (const std::string veto = read_command(filter, {}).veto; !veto.empty()) {
            finding.manner.refusal = veto;
            finding.wrong_guess = true;
            continue;
        }
        Prober prober({filter}, slots);
        try {
            probe_filter(prober, command, operands, stdin_is_file, finding);
            finding.wrong_guess = false;
        } catch (const Refusal& refusal) {
            finding.manner.refusal = refusal.reason;
            finding.refusal = refusal;
            // "-" is also a pattern, or a way to read one, so a failure with it settles nothing.
            finding.wrong_guess = refusal.stop == os::Stop::None && (finding.wrong_guess || dash);
        }
        finding.files_read = prober.files_read();
    }
    return finding;
}

}  // namespace kq::synth
