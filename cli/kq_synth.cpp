// kq-synth: finds and explains the combiner of one command.

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <nlohmann/json.hpp>
#include <thread>

#include "cli/words.hpp"
#include "synth/input_generator.hpp"
#include "synth/operands.hpp"
#include "synth/synthesizer.hpp"

namespace {

using kq::synth::Account;
using kq::synth::Example;

constexpr int kOwnFailure = 125;
constexpr size_t kShownLines = 8;
constexpr size_t kSampleBytes = 64 << 10;

void show_text(const std::string& label, const std::string& text) {
    const kq::synth::Lines lines = kq::split::bare_lines_of(text);
    if (lines.empty()) fmt::print("  {:<12}(nothing)\n", label);
    for (size_t i = 0; i < std::min(lines.size(), kShownLines); ++i) {
        std::string line = lines[i];
        std::replace_if(
            line.begin(), line.end(), [](char c) { return c >= 0 && c < ' ' && c != '\t'; }, '?');
        fmt::print("  {:<12}|{}\n", i == 0 ? label : "", line);
    }
    if (lines.size() > kShownLines) fmt::print("  {:<12}... {} lines in all\n", "", lines.size());
}

void show_example(const Example& example) {
    for (size_t i = 0; i < example.pieces.size(); ++i) show_text(fmt::format("x{}", i + 1), example.pieces[i]);
    for (size_t i = 0; i < example.outputs.size(); ++i) show_text(fmt::format("f(x{})", i + 1), example.outputs[i]);
    show_text("f(x1 ++ x2)", example.whole);
}

void show(const std::string& command, const Account& account, bool all) {
    const kq::synth::Verdict& verdict = account.verdict;
    if (verdict.law) {
        fmt::print("{}\n\ncombiner: {}\nevidence: {}\n", command, print(*verdict.law), verdict.evidence);
        if (verdict.law->unordered) fmt::print("The lines are right but not their order, so a sort must follow.\n");
    } else {
        fmt::print("{}\n\nno combiner: it {}\n", command, kq::cli::words_for(verdict.reason));
    }
    for (size_t i = 1; all && i < account.plausible.size(); ++i) fmt::print("    also: {}\n", account.plausible[i]);
    if (!account.example) return;
    fmt::print("\n{}\n", verdict.law ? "For example:" : "Its outputs on pieces don't make up its output on the whole:");
    show_example(*account.example);
}

void show_json(const std::vector<std::string>& words, const Account& account, bool all) {
    const kq::synth::Verdict& verdict = account.verdict;
    nlohmann::ordered_json json{
        {"argv", words}, {"combiner", nullptr}, {"reason", nullptr}, {"probes", account.probes}};
    if (verdict.law) {
        json["combiner"] = print(*verdict.law);
        json["evidence"] = verdict.evidence;
        json["unordered"] = verdict.law->unordered;
    } else {
        json["reason"] = kq::cli::words_for(verdict.reason);
    }
    if (all) json["plausible"] = account.plausible;
    if (const auto& example = account.example) {
        json["example"] = {{"pieces", example->pieces}, {"outputs", example->outputs}, {"whole", example->whole}};
    }
    fmt::print("{}\n", json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace));
}

int run(int argc, char** argv) {
    kq::synth::Options options{.threads = static_cast<int>(std::thread::hardware_concurrency())};
    bool json = false;
    bool all = false;
    bool trusted = false;
    std::string input;
    std::vector<std::string> words;
    CLI::App app("Finds how to combine a command's outputs on pieces of its input.", "kq-synth");
    app.add_flag("--json", json, "Print a JSON object");
    app.add_flag("--all", all, "List every plausible combiner");
    app.add_flag("--paper", options.paper_only, "Use the paper's language alone");
    app.add_option("--input", input, "Probe with the start of this file too, as kq-mpi does");
    app.add_flag("--trust", trusted, "Lift the veto on a program's text, as `# kq: trust` does");
    app.add_option("--size", options.size, "Try candidates up to this size (default 7)")->check(CLI::Range(3, 9));
    app.add_option("--seed", options.seed, "Seed the generated inputs");
    app.set_version_flag("--version", "kq-synth " KQ_VERSION);
    app.footer("The command and its arguments follow --, as in: kq-synth -- uniq -c");
    // CLI11 would take a word in brackets for a list, so it never sees the command.
    char** const end = std::find(argv, argv + argc, std::string_view("--"));
    if (end != argv + argc) words.assign(end + 1, argv + argc);
    try {
        app.parse(static_cast<int>(end - argv), argv);
    } catch (const CLI::Success& done) {
        return app.exit(done);
    } catch (const CLI::ExtrasError& error) {
        throw std::runtime_error(std::string(error.what()) + "; the command follows --, as in: kq-synth -- uniq -c");
    }
    if (words.empty()) throw std::runtime_error("name a command after --, as in: kq-synth -- uniq -c");
    kq::os::Command command = kq::os::local_command(words);
    command.trusted = trusted;
    if (command.program.empty()) throw std::runtime_error(words[0] + ": command not found");

    if (!input.empty() && !kq::os::open_regular(input)) throw std::runtime_error(input + ": no regular file to read");
    const std::string sample = input.empty() ? "" : kq::synth::head_of(command, input, kSampleBytes);
    const Account account = kq::synth::Synthesizer(options).account_for(command, sample);
    json ? show_json(words, account, all) : show(kq::os::display(words), account, all);
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    try {
        return run(argc, argv);
    } catch (const std::exception& error) {
        fmt::print(stderr, "kq-synth: {}\n", error.what());
        return kOwnFailure;
    }
}
