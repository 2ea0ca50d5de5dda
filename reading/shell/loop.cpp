#include <set>

#include "reading/shell/syntax.hpp"
#include "reading/text.hpp"

namespace kq::reading::shell {
namespace {

using Names = std::set<std::string>;

[[noreturn]] void unread_in_loop(std::string_view what) {
    throw Veto("loops over lines with " + std::string(Cursor(what).take_until("\n").substr(0, 40)) +
               ", which is not followed");
}

class Loop {
public:
    Loop(std::string_view script, Findings& findings) : script_(script), findings_(findings) {}

    void read(const json& loop) {
        const json& condition = member(loop, "Cond");
        if (loop.contains("Until") || condition.size() != 1) unread_in_loop(source(loop));
        const json& call = command_of(condition[0]);
        const json& words = member(call, "Args");
        // Without -r, a backslash joins a line to the next.
        if (words.size() < 3 || source(words[0]) != "read" || source(words[1]) != "-r") unread_in_loop(source(call));
        findings_.decodes_newlines = true;  // bash's `read` does
        Names fresh;
        for (size_t i = 2; i < words.size(); ++i) {
            if (!is_identifier(source(words[i]))) unread_in_loop(source(call));
            fresh.insert(source(words[i]));
        }
        for (const json& assign : member(call, "Assigns")) {
            if (!source(assign).starts_with("IFS=")) unread_in_loop(source(assign));
            expansions(assign, {});
        }
        block(member(loop, "Do"), fresh);
    }

private:
    std::string source(const json& node) const { return std::string(source_of(node, script_)); }

    const json& command_of(const json& statement) const {
        if (statement.contains("Redirs") || statement.contains("Background")) unread_in_loop(source(statement));
        return member(statement, "Cmd");
    }

    /// Each statement must end with status 0, since the last one's is the loop's.
    void block(const json& statements, Names fresh) {
        for (const json& statement : statements) {
            const json& command = command_of(statement);
            const std::string type = type_of(command);
            if (statement.contains("Negated")) unread_in_loop(source(statement));
            if (type == "CallExpr") {
                call(command, fresh, "echo printf continue : true");
            } else if (type == "IfClause") {
                for (const json* clause = &command; clause->is_object(); clause = &member(*clause, "Else")) {
                    for (const json& test : member(*clause, "Cond")) condition(command_of(test), fresh);
                    block(member(*clause, "Then"), fresh);
                }
            } else if (type == "CaseClause") {
                expansions(command.at("Word"), fresh);
                for (const json& item : member(command, "Items")) {
                    expansions(member(item, "Patterns"), fresh);
                    block(member(item, "Stmts"), fresh);
                }
            } else if (type == "BinaryCmd" && &statement != &statements.back()) {
                condition(command, fresh);
            } else {
                unread_in_loop(source(statement));
            }
        }
    }

    void condition(const json& command, Names fresh) {
        const std::string type = type_of(command);
        if (type == "BinaryCmd") {
            condition(command_of(command.at("X")), fresh);
            condition(command_of(command.at("Y")), fresh);
        } else if (type == "TestClause" && !contains(source(command), " -")) {  // -eq evaluates, and so may assign
            expansions(command, fresh);
        } else if (type == "CallExpr" && command.contains("Args")) {
            call(command, fresh, "[ test echo printf continue");
        } else {
            unread_in_loop(source(command));
        }
    }

    void call(const json& command, Names& fresh, std::string_view builtins) {
        const json& words = member(command, "Args");
        if (!words.empty() && (!among(source(words[0]), builtins) || source(command).starts_with("printf -v"))) {
            unread_in_loop(source(command));
        }
        expansions(words, fresh);
        for (const json& assign : member(command, "Assigns")) {
            const std::string name = source(assign.at("Name"));
            // Names in capitals may be the shell's own, which change how later lines are treated.
            if (!words.empty() || assign.contains("Append") || assign.contains("Index") || name[0] < 'a') {
                unread_in_loop(source(assign));
            }
            expansions(assign, fresh);
            fresh.insert(name);
        }
    }

    void expansions(const json& node, const Names& fresh) {
        const std::string type = type_of(node);
        if (among(type, "CmdSubst ProcSubst ArithmExp")) unread_in_loop(source(node));
        if (type == "ParamExp") {
            const std::string name = source(node.at("Param"));
            if (!fresh.contains(name) && !whole_number(name)) throw Veto("may keep $" + name + " from line to line");
            const std::string text = source(node);
            const bool plain_slice = text.find_first_not_of("0123456789: -}", name.size() + 2) == std::string::npos;
            if (node.contains("Excl") || node.contains("Index") || contains(text, '@') ||
                (node.contains("Slice") && !plain_slice)) {
                unread_in_loop(text);
            }
        }
        if (among(type, "Lit SglQuoted")) {
            std::string text = member(node, "Value").is_string() ? node.at("Value").get<std::string>() : "";
            std::erase(text, '*');
            findings_.add_literal(text);
            findings_.add_line(text);
            if (const auto number = whole_number(text)) findings_.add_number(*number);
        }
        if (!node.is_structured()) return;
        for (const json& child : node) expansions(child, fresh);
    }

    std::string_view script_;
    Findings& findings_;
};

}  // namespace

void read_loop(const json& loop, std::string_view script, Findings& findings) {
    Loop(script, findings).read(loop);
}

}  // namespace kq::reading::shell
