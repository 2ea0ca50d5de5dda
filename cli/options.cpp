#include "cli/options.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "cli/size.hpp"
#include "os/error.hpp"

namespace kq::cli {
namespace {

constexpr const char* kUsage =
    R"(Runs a bash script with its text pipelines spread over a cluster, and gives bash's result.

Usage: kq-mpi [options] script.sh [args...]
       kq-mpi [options] -c 'commands' [name [args...]]
       kq-mpi [options] --check
)";

constexpr const char* kExamples = R"(A SIZE is a number of bytes, or has a unit: 48K, 64M, 2G.
Bash's own -a, -e, -E, -f, -u, -v, -x and -o NAME are passed on to it.

Examples:
  kq-mpi --explain -c 'grep -i error big.log | sort | uniq -c'    on this machine's cores
  srun -N4 -n4 -c16 kq-mpi script.sh                              on four nodes of a Slurm cluster
  mpirun --hostfile hosts --bind-to none kq-mpi script.sh         on the hosts of a hostfile
)";

void add_size(CLI::App& app, const std::string& name, uint64_t& value, uint64_t least, const std::string& help) {
    const auto store = [&value, name, least](const std::string& text) {
        const std::optional<uint64_t> size = parse_size(text);
        if (!size) throw CLI::ValidationError(name, "'" + text + "' is not a size such as 48K, 64M or 2G");
        if (*size < least) throw CLI::ValidationError(name, "must be more than 0");
        value = *size;
    };
    app.add_option_function<std::string>(name, store, help)->option_text("SIZE");
}

void define(CLI::App& app, Options& options) {
    app.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
    app.get_formatter()->column_width(26);
    app.add_option("-j,--jobs", options.jobs, "Slots on each rank (default: the cores that it was given)")
        ->check(CLI::Range(1, 4096))
        ->option_text("N");
    add_size(app, "--min-input", options.min_input, 0, "Leave smaller inputs serial (default 1M); 0 splits all it can");
    add_size(app, "--piece-size", options.piece_size, 1, "Cut pieces of about this size (default: automatic)");
    add_size(app, "--memory", options.memory, 1, "Each rank's buffers, before they spill (default: up to 256M a slot)");
    app.add_option("--scratch", options.scratch, "Where they spill to (default: $TMPDIR)")->option_text("DIR");
    add_size(app, "--keep-input", options.keep_input, 1, "How much of a stream is kept for a serial redo");
    app.add_option("--optimize", options.optimize, "0: combine after every stage; 1: as the paper; 2 (default): all")
        ->check(CLI::Range(0, 2))
        ->option_text("0|1|2");
    app.add_flag("--split-compressors", options.split_compressors,
                 "Let gzip and the like write a member for each piece: the same text, in other bytes");
    app.add_flag("--check", options.check, "Describe each node and say what to change; run no script");
    app.add_flag("--explain", options.explain, "Say what ran in parallel, with which combiner, and why not");
    app.add_flag("--verify", options.verify, "Also run each parallel stage serially, and fail on a difference");
    app.add_option("--report", options.report, "Write what each rank and stage did, as JSON")->option_text("FILE");
    app.add_option("--trace", options.trace, "Write a timeline of all ranks, for Perfetto")->option_text("FILE");
    app.add_flag_function(
           "--progress,!--no-progress", [&options](int64_t shown) { options.progress = shown > 0; },
           "Show the progress of long work (default: on a terminal)")
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
    app.add_flag("--no-cache", options.no_cache, "Neither read nor write the cache of combiners");
    app.add_option("--peer-timeout", options.peer_timeout, "End the job when a rank is silent this long (default 6)")
        ->check(CLI::Range(0.5, 1e6))
        ->option_text("SECONDS");
    app.add_option("--shfmt", options.shfmt, "The shfmt that reads `# kq:` comments")->option_text("PATH");
    app.add_option("--log-level", options.log_level, "trace, debug, info, warn (default), error or off")
        ->check(CLI::IsMember({"trace", "debug", "info", "warn", "error", "off"}))
        ->option_text("LEVEL");
    app.set_version_flag("--version", "kq-mpi " KQ_VERSION, "Print the version");
    app.set_help_flag("-h,--help", "Print this");
}

/// The kernel passes all that follows the program on a #! line as one word.
void split_shebang(std::vector<std::string>& words) {
    if (words.size() < 2 || !words[0].starts_with('-')) return;
    if (words[0].find(' ') > words[0].find('=') && words[0].find(" -") == std::string::npos) return;
    std::istringstream line(words[0]);
    words.erase(words.begin());
    words.insert(words.begin(), std::istream_iterator<std::string>(line), {});
}

/// Bash's own -e, -u, -x and the like, which may end in -c or -o.
bool is_bash_flag(const std::string& word) {
    return word.size() > 1 && word[0] == '-' && word.find_first_not_of("aceEfuvxo", 1) == std::string::npos;
}

/// Takes our options out of `words`, and leaves bash's arguments.
std::vector<std::string> take_own(const CLI::App& app, std::vector<std::string>& words, Options& options) {
    std::vector<std::string> own;
    std::vector<std::string> passed;
    bool has_commands = false;
    auto word = words.begin();
    for (; word != words.end() && word->starts_with('-') && *word != "--" && !has_commands; ++word) {
        const CLI::Option* known = app.get_option_no_throw(*word);
        const bool for_bash = is_bash_flag(*word);
        const bool has_value = for_bash ? word->ends_with('o') : known != nullptr && known->get_expected_min() > 0;
        has_commands = for_bash && word->find('c') != std::string::npos;
        (for_bash ? passed : own).push_back(*word);
        if (has_value && word + 1 != words.end()) (for_bash ? passed : own).push_back(*++word);
    }
    const auto first = word != words.end() && *word == "--" ? word + 1 : word;
    if (first == words.end()) {
        passed.clear();
    } else {
        if (!has_commands) options.script = *first;
        passed.insert(passed.end(), word, words.end());
    }
    words = std::move(passed);
    return own;
}

void parse(CLI::App& app, const std::vector<std::string>& words, const std::string& origin) {
    try {
        app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
    } catch (const CLI::Success&) {
        throw;
    } catch (const CLI::ParseError& error) {
        throw os::Error(origin + error.what() + "; see kq-mpi --help");
    }
}

}  // namespace

Options parse_options(std::vector<std::string> words, const std::vector<Setting>& settings) {
    Options options;
    CLI::App app("", "kq-mpi");
    define(app, options);
    split_shebang(words);
    const std::vector<std::string> own = take_own(app, words, options);
    try {
        for (const Setting& setting : settings) {
            parse(app, {"--" + setting.name + "=" + setting.value}, setting.origin + ": ");
        }
        parse(app, own, "");
    } catch (const CLI::CallForVersion& version) {
        options.answer = std::string(version.what()) + "\n";
    } catch (const CLI::Success&) {
        const std::string help = app.help();
        options.answer = kUsage + help.substr(help.find("\nOptions:")) + kExamples;
    }
    if (options.check && !words.empty()) throw os::Error("--check runs no script; see kq-mpi --help");
    if (words.empty() && options.answer.empty() && !options.check)
        throw os::Error("name a script, or give -c 'commands'; see kq-mpi --help");
    options.bash_arguments = std::move(words);
    return options;
}

}  // namespace kq::cli
