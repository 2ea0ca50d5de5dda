// A wrapper is settings, and then one pipeline or one `while read` loop. Anything else is vetoed.

#include <algorithm>
#include <filesystem>
#include <map>

#include "os/sandbox.hpp"
#include "reading/arguments.hpp"
#include "reading/readers.hpp"
#include "reading/shell/syntax.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace shell {
namespace {

using Words = std::vector<std::string>;

[[noreturn]] void unread(std::string_view what) {
    throw Veto("is a shell script with " + std::string(what) + ", which is not followed");
}

json parse(std::string script, const std::string& shfmt) {
    std::error_code ignored;
    const auto beside = std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename("shfmt");
    const std::string program = !shfmt.empty()                             ? shfmt
                                : std::filesystem::exists(beside, ignored) ? beside.string()
                                                                           : "shfmt";
    // Shfmt insists on valid UTF-8. Text is taken from the script itself, by offset.
    std::ranges::replace_if(
        script, [](unsigned char byte) { return byte >= 0x80; }, '_');
    const os::Fd input = os::memory_file(script);
    const os::Fd output = os::memory_file();
    const os::Outcome outcome = os::run_confined(
        os::local_command({program, "--to-json", "-ln", "bash"}),
        {.feed = {{input.get(), 0, script.size()}}, .output = output.get(), .limits = {std::chrono::seconds(20)}});
    if (outcome.stop != os::Stop::None || !outcome.status.ok()) throw Veto("is a shell script that shfmt did not read");
    return json::parse(os::read_extent({output.get(), 0, os::file_size(output.get())}));
}

/// Follows a script's variables and arguments far enough to know the words of the commands that it runs.
class Script {
public:
    Script(Invocation invocation, std::string text, Words arguments)
        : invocation_(std::move(invocation)), text_(std::move(text)), arguments_(std::move(arguments)) {}

    void read(Findings& findings) {
        const json root = parse(text_, invocation_.shfmt);
        const json& statements = member(root, "Stmts");
        if (statements.empty()) unread("no command");
        for (size_t i = 0; i + 1 < statements.size(); ++i) setting(command_of(statements[i]));
        const json& last = command_of(statements.back());
        if (type_of(last) == "WhileClause") {
            findings.add_language("sh");
            return read_loop(last, text_, findings);
        }
        std::vector<Findings> stages;
        pipeline(last, stages);
        join(stages, findings);
    }

private:
    static const json& command_of(const json& statement) {
        if (statement.contains("Redirs")) unread("a redirection");
        if (statement.contains("Background") || statement.contains("Negated")) unread("& or !");
        return member(statement, "Cmd");
    }

    std::string source(const json& node) const { return std::string(source_of(node, text_)); }

    std::optional<std::string> variable(const std::string& name) const {
        if (const auto index = whole_number(name)) {
            return *index < arguments_.size() ? std::optional(arguments_[*index]) : std::nullopt;
        }
        if (const auto found = variables_.find(name); found != variables_.end()) return found->second;
        return invocation_.command.variable(name);
    }

    /// $name, ${name} and ${name:-word}.
    std::string parameter(const json& part) const {
        const std::string name = source(part.at("Param"));
        const std::string text = source(part);
        if (!is_identifier(name) && !whole_number(name)) unread(text);
        const std::optional<std::string> value = variable(name);
        if (text.starts_with("${" + name + ":-")) {
            return value && !value->empty() ? *value : expand(member(member(part, "Exp"), "Word"));
        }
        // A name that isn't set may be one of the shell's own, such as RANDOM.
        if ((text != "$" + name && text != "${" + name + "}") || (!value && is_identifier(name))) unread(text);
        return value.value_or("");
    }

    std::string literal(std::string_view text, bool quoted) const {
        std::string result;
        for (Cursor cursor(text); !cursor.done();) {
            if (cursor.eat("\\\n")) continue;
            const char c = cursor.next();
            if (!quoted && contains("*?[{~", c)) unread("a pattern of file names");
            result += c == '\\' && (!quoted || contains("$`\"\\", cursor.peek())) ? cursor.next() : c;
        }
        return result;
    }

    std::string expand(const json& word, bool quoted = false) const {
        std::string result;
        for (const json& part : member(word, "Parts")) {
            const std::string type = type_of(part);
            const std::string text = source(part);
            if (part.contains("Dollar") && type != "ParamExp") {
                if (!among(text, "$'\\t' $'\\n'")) unread(text);
                result += unescape(text.substr(2, 2));
            } else if (type == "Lit") {
                result += literal(text, quoted);
            } else if (type == "SglQuoted") {
                result += text.substr(1, text.size() - 2);
            } else if (type == "DblQuoted") {
                result += expand(part, true);
            } else if (type == "ParamExp") {
                const std::string value = parameter(part);
                if (!quoted && (value.empty() || value.find_first_of(" \t\n*?[") != std::string::npos)) {
                    unread("an unquoted " + text);
                }
                result += value;
            } else {
                unread("a substitution");
            }
        }
        return result;
    }

    Words words_of(const json& call) const {
        Words words;
        for (const json& word : member(call, "Args")) {
            if (among(source(word), "\"$@\" \"${@}\"")) {
                words.insert(words.end(), arguments_.begin() + 1, arguments_.end());
            } else {
                words.push_back(expand(word));
            }
        }
        return words;
    }

    std::pair<std::string, std::string> assignment(const json& assign) const {
        if (!assign.contains("Name") || assign.contains("Append") || assign.contains("Array") ||
            assign.contains("Index")) {
            unread(source(assign));
        }
        const std::string name = source(assign.at("Name"));
        if (name == "IFS") unread("IFS");
        return {name, assign.contains("Naked") ? variable(name).value_or("") : expand(member(assign, "Value"))};
    }

    void setting(const json& command) {
        const bool exports = type_of(command) == "DeclClause" && source(command.at("Variant")) == "export";
        if (!exports && type_of(command) != "CallExpr") unread("more than one command");
        if (const Words words = exports ? Words{} : words_of(command); !words.empty()) {
            const bool sets_options =
                words[0] == "set" && std::all_of(words.begin() + 1, words.end(), [](auto& word) {
                    return among(word, "-e -u -f -eu -ue -o -eo -euo -ueo errexit nounset pipefail");
                });
            if (words == Words{"shift"} && arguments_.size() > 1) {
                arguments_.erase(arguments_.begin() + 1);
            } else if (!sets_options) {
                unread("more than one command");
            }
            return;
        }
        for (const json& assign : member(command, exports ? "Args" : "Assigns")) {
            const auto [name, value] = assignment(assign);
            variables_[name] = value;
            if (exports || invocation_.command.variable(name)) invocation_.command.set_variable(name, value);
        }
    }

    void pipeline(const json& command, std::vector<Findings>& stages) const {
        if (type_of(command) == "BinaryCmd") {
            const std::string_view symbol = std::string_view(text_).substr(offset_of(command, "OpPos"), 2);
            if (symbol[0] != '|' || among(symbol, "|| |&")) unread(symbol);
            pipeline(command_of(command.at("X")), stages);
            return pipeline(command_of(command.at("Y")), stages);
        }
        if (type_of(command) != "CallExpr") unread("a compound command");
        Invocation outer = invocation_;
        for (const json& assign : member(command, "Assigns")) {
            const auto [name, value] = assignment(assign);
            outer.command.set_variable(name, value);
        }
        Words words = words_of(command);
        if (!words.empty() && among(words[0], "exec command")) words.erase(words.begin());
        if (words.empty()) unread("no command");
        const Invocation inner = outer.inner(words);
        if (inner.command.program.empty() || outer.command.variable("BASH_FUNC_" + words[0] + "%%")) unread(words[0]);
        stages.push_back(read_invocation(inner));
    }

    /// One stage's memory is the script's. Among several, the lines that a stage counts are no longer the input's.
    static void join(const std::vector<Findings>& stages, Findings& findings) {
        if (stages.size() == 1) findings = stages[0];
        findings.languages.clear();
        const bool all_read = std::ranges::none_of(stages, [](const Findings& one) { return one.languages.empty(); });
        if (all_read) findings.add_language("sh");
        for (const Findings& stage : stages) {
            findings.add_proposals(stage);
            &stage == &stages.front() ? findings.take_guards(stage) : findings.forbid_unguarded(stage);
            findings.hides_children = findings.hides_children || stage.hides_children;
            for (const std::string& language : all_read ? split_at(stage.languages, ',') : Words{}) {
                findings.add_language(language.substr(language.starts_with(' ') ? 1 : 0));
            }
            findings.sight = std::max(findings.sight, stage.sight);
            const bool hidden =
                stage.sight == Sight::Neighbours || (stage.sight == Sight::WholeInput && &stage != &stages.back());
            if (stages.size() > 1 && (hidden || !is_stateless(stage.memory) || !stage.thresholds.empty())) {
                findings.forbid("runs a pipeline in which a stage may keep state between lines");
            }
        }
    }

    Invocation invocation_;
    std::string text_;
    Words arguments_;  ///< from $0
    std::map<std::string, std::string> variables_;
};

}  // namespace
}  // namespace shell

void read_shell(const Invocation& invocation, Findings& findings) {
    const os::Command& command = invocation.command;
    if (!command.variable("BASH_ENV").value_or("").empty()) throw Veto("first runs the file in BASH_ENV");
    const Arguments arguments = split_arguments(command.argv, {"o", "", /*stops_at_operand=*/true});
    arguments.allow_only("c e u f o");
    std::vector<std::string> words = arguments.operands;
    if (words.empty()) throw Veto("runs its input as a program");
    const std::string text = arguments.has("c") ? words[0] : program_file(command, words[0]);
    if (arguments.has("c")) words.erase(words.begin());
    if (words.empty()) words.push_back(command.argv[0]);
    try {
        shell::Script(invocation, text, words).read(findings);
    } catch (const nlohmann::json::exception&) {
        throw Veto("is a shell script whose syntax tree has an unknown form");
    }
    findings.is_shell_script = true;
}

}  // namespace kq::reading
