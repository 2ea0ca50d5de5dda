// A command's files can be run apart if nothing passes from one of them to the next. That asks less than a law for
// lines does: `grep -m 3` and `tail -n +2` count, but they start again with each file.

#include "reading/files.hpp"

#include <algorithm>

#include "reading/known_commands.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr uint64_t largest_batch = 128;  // each of its files may need a descriptor

/// An option that isn't listed here may change what a decompressor prints, or lift one of its checks.
void read_packer(const std::string& name, const os::Command& command, Findings& findings) {
    findings.files.is_packer = findings.files.starts_afresh = findings.hides_children = true;
    if (name.ends_with("grep")) {
        read_tool("grep", command, findings);
        findings.files.may_cut_lines = findings.files.ignores_names = false;
        return;
    }
    const bool counts_threads_with_n = name == "lbzip2";
    const Arguments arguments = split_arguments(
        command.argv,
        {counts_threads_with_n ? "n" : "Tp@l",
         "stdout:c to-stdout:c decompress:d uncompress:d force:f keep:k quiet:q no-name:n threads=T processes=p"});
    const auto is_usual = [&](const Option& option) {
        return is_digit(option.name[0]) || among(option.name, "c d f k q n T p @");
    };
    const bool decodes = arguments.has("d") || name.ends_with("cat") || contains(name, "un");
    findings.files.may_decode = decodes && std::ranges::all_of(arguments.options, is_usual);
    findings.files.may_encode =
        !decodes && !arguments.has("t --test --list") && (name == "bgzip" || !arguments.has("l"));
}

void read_list(const Invocation& invocation, Findings& findings) {
    const Arguments arguments = split_arguments(
        invocation.command.argv,
        {"adEILnPs", "null:0 delimiter=d max-args=n max-procs=P max-lines:l replace:i no-run-if-empty:r", true, "eil"});
    arguments.allow_only("0 d I i L l n P r");
    if (arguments.value("P").value_or("1") != "1")
        return findings.rule_out("runs commands side by side, in no fixed order");
    if (arguments.operands.empty()) return findings.rule_out("only prints its list");
    combine::ListSyntax list{.command_words = static_cast<uint32_t>(arguments.operands.size())};
    size_t counts = 0;
    for (const Option& option : arguments.options) {
        if (among(option.name, "0 d")) {
            const std::string text = option.name == "0" ? std::string(1, '\0') : unescape(option.value);
            if (text.size() != 1) throw Veto("has a delimiter that is not read");
            list.terminator = text[0];
            list.is_literal = true;
        } else if (among(option.name, "I i L l n")) {
            const bool is_one = among(option.name, "I i") || option.value.empty();
            const uint64_t batch = is_one ? 1 : whole_number(option.value).value_or(0);
            if (batch == 0 || batch > largest_batch || ++counts > 1) throw Veto("has batches that are not followed");
            list.batch = static_cast<uint32_t>(batch);
        }
    }
    findings = read_invocation(invocation.inner(arguments.operands));
    if (findings.files.list) throw Veto("runs another xargs");
    findings.files.list = list;
    findings.files.ignores_names = false;
    findings.files.may_cut_lines = findings.files.may_cut_lines && list.batch <= 1;
}

/// A wrapper such as zgrep starts its helpers anew for each file, but one of them could also be handed all of the text.
void read_helpers(const Invocation& parent, Findings& findings) {
    for (const std::vector<std::string>& words : parent.children) {
        if (words.size() < 2) continue;
        Invocation child = parent.inner({words.begin() + 1, words.end()});
        child.command.program = words[0];
        const std::string name = base_name(words[1]);
        // These stand in front of the command that has been read.
        if (name == "xargs" || name == "env" || prefix_named(name)) continue;
        const Findings found = read_invocation(child);
        FileFacts& facts = findings.files;
        facts.may_decode = facts.may_decode && (found.files.may_decode || (found.files.is_packer && words.size() == 2));
        facts.may_encode = facts.may_encode && found.files.is_packer;
        if (!found.veto.empty() || !found.files.binds.empty() || !is_stateless(found.memory)) {
            facts.binds = "runs " + name + ", which may keep state from one file to the next";
        }
    }
}

/// Takes the one -o out of the arguments of a `sort`.
std::optional<NamedOutputs> read_output_option(const os::Command& command) {
    const OptionSyntax syntax{"kotST", "key=k field-separator=t output=o buffer-size=S temporary-directory=T"};
    Arguments wanted = split_arguments(command.argv, syntax);
    const std::optional<std::string> name = wanted.value("o");
    if (std::erase_if(wanted.options, [](const Option& option) { return option.name == "o"; }) != 1)
        return std::nullopt;
    for (size_t i = 1; i < command.argv.size(); ++i) {
        const std::string& word = command.argv[i];
        if (!word.starts_with('-') || !contains(word, 'o')) continue;
        // The option may end a cluster, as in -uo, and its value may be the next word.
        const std::string before = word.starts_with("--") ? "-" : word.substr(0, word.find('o'));
        for (const ptrdiff_t count : {1, 2}) {
            if (i + count > command.argv.size()) break;
            os::Command printing = command;
            const auto at = printing.argv.begin() + static_cast<ptrdiff_t>(i);
            const auto next = printing.argv.erase(at, at + count);
            if (before != "-") printing.argv.insert(next, before);
            if (split_arguments(printing.argv, syntax) == wanted) return NamedOutputs{{*name}, printing, "-o"};
        }
    }
    return std::nullopt;
}

std::optional<NamedOutputs> read_output_operands(os::Command command) {
    const Arguments arguments = split_arguments(command.argv, {"", "append:a"});
    const auto appends = [](const Option& option) { return option.name == "a"; };
    if (arguments.operands.empty() || !std::ranges::all_of(arguments.options, appends)) return std::nullopt;
    command.argv.resize(1);
    if (arguments.has("a")) command.argv.emplace_back("-a");
    return NamedOutputs{arguments.operands, std::move(command), "", arguments.has("a"), true};
}

}  // namespace

void read_on_files(const std::string& name, const Invocation& invocation, bool is_script, Findings& findings) {
    findings.by_file = true;
    const ProgramReader reader = program_reader_for(name);
    if (is_compressor(name)) return read_packer(name, invocation.command, findings);
    if (reader == read_xargs) return read_list(invocation, findings);
    if (reader == read_awk || reader == read_sed || reader == read_env) return reader(invocation, findings);
    if (const std::optional<Prefix> prefix = prefix_named(name)) return read_prefix(*prefix, invocation, findings);
    // Some systems have scripts for egrep and fgrep.
    if (reader != nullptr || (is_script && !treats_files_apart(name))) {
        throw Veto("runs a script, whose use of its files is not read");
    }
    if (never_reads_text(name)) return findings.rule_out("doesn't work on the text of its files");
    read_tool(name, invocation.command, findings);
    FileFacts& facts = findings.files;
    facts.ignores_names = !findings.is_unknown && !treats_files_apart(name);
    facts.starts_afresh = treats_files_apart(name);
    facts.may_cut_lines = findings.sight == Sight::OneLine && !findings.counts_within_files;
    findings.hides_children = findings.hides_children || is_script;
    const bool looks_further = findings.sight != Sight::OneLine && !findings.is_unknown && !treats_files_apart(name);
    if (looks_further) facts.binds = "may carry state from one file to the next";
}

FileReading read_file_use(const os::Command& command, const std::vector<std::vector<std::string>>& children) {
    const std::string no_shfmt;
    const Invocation invocation{command, children, no_shfmt, 0, true};
    Findings findings = read_invocation(invocation);
    if (findings.hides_children) read_helpers(invocation, findings);
    FileFacts& facts = findings.files;
    if (!is_stateless(findings.memory)) facts.binds = "carries state from one file to the next";
    facts.may_cut_lines = facts.may_cut_lines && facts.binds.empty();
    // Each counted batch has a process of its own.
    if (!facts.binds.empty() && (!facts.list || facts.list->batch == 0)) findings.forbid(facts.binds);
    if (!command.trusted || findings.veto.empty() || !findings.veto_is_doubt) return {findings, facts};
    // Nothing is known of a list whose options weren't followed.
    if (!facts.list && base_name(command.argv[0]) == "xargs") return {findings, facts};
    return {as_if_compiled(command, findings), {.list = facts.list, .may_join_lines = true}};
}

std::optional<NamedOutputs> read_named_outputs(const os::Command& command) {
    const std::string name = base_name(command.argv[0]);
    if (may_merge(name)) return read_output_option(command);
    return may_copy_to_files(name) ? read_output_operands(command) : std::nullopt;
}

}  // namespace kq::reading
