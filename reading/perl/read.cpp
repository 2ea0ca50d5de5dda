// A Perl filter is a setup, one loop over the input's lines, and a report. Anything else is vetoed.

#include <algorithm>

#include "reading/arguments.hpp"
#include "reading/perl/prints.hpp"
#include "reading/perl/walker.hpp"
#include "reading/readers.hpp"

namespace kq::reading {
namespace perl {
namespace {

constexpr std::string_view print_settings = "$, $\\ $\" $; $|";

void check_module(std::string_view name) {
    if (!among(name, "strict warnings utf8 feature open integer bytes locale v5 List::Util POSIX")) {
        throw Veto("loads " + std::string(name) + ", which is not read");
    }
}

struct Switches {
    std::optional<std::string> code;
    bool loops = false;
    bool echoes = false;  ///< -p
    bool splits = false;
    bool ends_lines = false;  ///< each print adds a newline
    std::string separator = " ";

    /// Takes one word of switches. True if the next word is code.
    bool take(Cursor word) {
        for (word.next(); !word.done();) {
            const char letter = word.next();
            if (contains("eE", letter)) {
                code = code.value_or("") + std::string(word.rest());
                return word.done();
            }
            loops = loops || contains("npaF", letter);
            echoes = echoes || letter == 'p';
            splits = splits || contains("aF", letter);
            if (letter == 'F') separator = word.take_until(" ");
            if (letter == 'l') ends_lines = word.take_while(is_digit).empty();
            if (letter == 'C') word.take_while(is_word);
            if (contains("Mm", letter)) {
                check_module(word.take_until("= "));
                if (word.eat("=")) word.take_until(" ");
            }
            if (contains("0g", letter)) throw Veto("reads records that aren't lines");
            if (letter == ' ' && word.eat("-")) continue;
            if (!contains("npaFlCMmwWX", letter)) throw Veto("has the option -" + std::string{letter});
        }
        return false;
    }
};

Switches read_switches(const os::Command& command) {
    Switches switches;
    const std::vector<std::string>& argv = command.argv;
    size_t i = 1;
    for (; i < argv.size() && argv[i].size() > 1 && argv[i][0] == '-'; ++i) {
        if (argv[i] == "--") {
            ++i;
            break;
        }
        if (switches.take(Cursor(argv[i])) && ++i < argv.size()) switches.code = switches.code.value_or("") + argv[i];
        if (switches.code) *switches.code += '\n';
    }
    if (!switches.code) switches.code = program_file(command, i < argv.size() ? argv[i] : "-");
    // Perl obeys the switches on its program's first line, however it was started.
    const std::string first_line(Cursor(*switches.code).take_until("\n"));
    if (const size_t dash = first_line.find(" -"); first_line.starts_with("#!") && dash != std::string::npos) {
        switches.take(Cursor(std::string_view(first_line).substr(dash + 1)));
    }
    return switches;
}

/// The variable that a loop's condition reads each line into, if that is all that it does.
std::optional<std::string> line_variable(Tokens condition) {
    while (at(condition, 0).is("defined my")) condition = condition.subspan(1);
    if (condition.size() == 1 && condition[0].is("(")) return line_variable(condition[0].inner);
    if (condition.empty() || condition.back().kind != Kind::Input) return std::nullopt;
    if (condition.size() == 1) return "$_";
    const Token& target = condition[0];
    if (condition.size() == 3 && target.kind == Kind::Variable && target.text[0] == '$' && condition[1].is("=")) {
        return target.text;
    }
    return std::nullopt;
}

struct Parts {
    std::vector<Tokens> setup, each_line, report, sub_bodies;
    Names subs;
    std::string line;  ///< the variable that holds it; empty until the loop is found

    void add(Tokens code, std::vector<Tokens>& part) {
        for (const Tokens one : statements(code)) {
            if (one[0].is("use no")) {
                if (at(one, 1).kind != Kind::Number) check_module(at(one, 1).text);
            } else if (one.size() == 2 && one[0].is("BEGIN END")) {
                add(one[1].inner, one[0].is("END") ? report : setup);
            } else if (one.size() == 3 && one[0].is("sub")) {
                subs.insert(one[1].text);
                sub_bodies.emplace_back(one[2].inner);
            } else if (&part != &main_) {
                part.push_back(one);
            } else if (!line.empty() || !add_loop(one)) {
                (line.empty() ? setup : report).push_back(one);
            }
        }
    }

    void add_program(Tokens code) { add(code, main_); }

private:
    bool add_loop(Tokens one) {
        const size_t word = std::ranges::find_if(one, [](const Token& t) { return t.is("while"); }) - one.begin();
        if (word == one.size() || (word == 0 && one.size() != 3)) return false;
        line = line_variable(word == 0 ? one.subspan(1, 1) : one.subspan(word + 1)).value_or("");
        if (!line.empty()) add(word == 0 ? Tokens(one[2].inner) : one.first(word), each_line);
        return !line.empty();
    }

    std::vector<Tokens> main_;  ///< stays empty: it stands for the top level
};

bool sets_print_setting(Tokens one) {
    return one.size() == 3 && one[0].kind == Kind::Variable && among(one[0].text, print_settings) && one[1].is("=") &&
           one[2].inner.empty() && (one[2].kind == Kind::String || one[2].kind == Kind::Number);
}

bool chomps(Tokens one, const std::string& line) {
    return one[0].is("chomp") && (one.size() == 1 ? line == "$_" : one.size() == 2 && one[1].is_variable(line));
}

/// `print if 2..5`, which as a line's first statement is sure to meet both numbers. Gives the larger.
std::optional<uint64_t> range_of_lines(Tokens one) {
    if (one.size() != 5 || !one[0].is("print next") || !one[1].is("if unless") || !one[3].is("..") ||
        one[2].kind != Kind::Number || one[4].kind != Kind::Number) {
        return std::nullopt;
    }
    return std::max(whole_number(one[2].text).value_or(UINT64_MAX), whole_number(one[4].text).value_or(UINT64_MAX));
}

/// The table's element in `print unless $seen{...}++`.
const Token* seen_element(Tokens one) {
    const bool negated = at(one, 1).is("if") && at(one, 2).is("! not");
    if (one.size() != (negated ? 5 : 4) || !one[0].is("print") || !(negated || one[1].is("unless"))) return nullptr;
    const Token& element = one[one.size() - 2];
    return one.back().is("++") && element.kind == Kind::Variable && element.text[0] == '%' ? &element : nullptr;
}

/// A report may only print totals and constants, as they are.
void read_report(Tokens tokens, const Walker& lines, Findings& findings) {
    for (size_t i = 0; i < tokens.size(); ++i) {
        const Token& token = tokens[i];
        const bool loops = at(tokens, i - 1).is("my") && at(tokens, i - 2).is("for foreach");
        if (token.kind == Kind::Variable && !loops && token.text != "$_" && lines.written.contains(token.text)) {
            throw Veto("keeps " + token.text + " until the end");
        }
        if (token.kind != Kind::Variable && token.kind != Kind::String && !loops &&
            !token.is("print say for foreach my sort keys , . ; ( {")) {
            throw Veto("computes with its totals at the end");
        }
        if (token.is_variable("$.")) findings.memory.totals = true;
        const bool is_total = token.kind == Kind::Variable && (token.text == "$." || lines.totals.contains(token.text));
        if (is_total && !at(tokens, i - 1).is("keys")) findings.memory.joins.push_back(Join::Sum);
        if (token.is("keys")) findings.memory.hash_order = true;
        read_report(token.inner, lines, findings);
    }
}

void check_variables(const Walker& setup, const Walker& lines) {
    if (setup.written.contains("$/") || lines.written.contains("$/")) throw Veto("reads records that aren't lines");
    for (const std::string& name : lines.written) {
        if (lines.carried.contains(name) || lines.totals.contains(name) || among(name, print_settings)) {
            throw Veto("keeps " + name + " from line to line");
        }
    }
    for (const std::string& name : lines.carried) {
        const bool constant = setup.written.contains(name) || among(name, "%ENV @ARGV @_ $/ $! $0");
        if (!constant || lines.totals.contains(name)) throw Veto("keeps " + name + " from line to line");
    }
}

void read_fields(const Switches& switches, const Walker& lines, Findings& findings) {
    if (!switches.splits) return;
    std::string separator = unescape(switches.separator);
    if (separator.size() == 3 && contains("/'\"", separator[0])) separator = separator.substr(1, 1);
    const bool plain = separator.size() == 1 && contains(" \t,;:", separator[0]);
    if (plain) {
        findings.add_delimiter(separator[0]);
        std::string line = "1";
        for (int field = 2; field <= 12; ++field) line += separator + std::to_string(field);
        findings.add_line(line);
    } else {
        findings.add_pattern(separator, Dialect::Perl);
    }
    if (lines.added_fields.empty()) return;
    if (!plain || lines.written.contains("@F") || (separator == " " && switches.separator != " ")) {
        throw Veto("adds up values that can't be checked to be integers");
    }
    findings.summed = {separator == " " ? '\0' : separator[0], lines.added_fields};
}

void read_lines(const Parts& parts, Scope scope, Walker& lines, Findings& findings) {
    for (const Tokens body : parts.sub_bodies) {
        lines.block(body, {.fresh = parts.line == "$_" ? Names{"$_"} : Names{}, .gives_value = true, .in_sub = true});
    }
    std::span<const Tokens> code = parts.each_line;
    while (!code.empty() && (sets_print_setting(code[0]) || chomps(code[0], parts.line))) code = code.subspan(1);
    if (const auto last_line = code.empty() ? std::nullopt : range_of_lines(code[0])) {
        findings.need_head(*last_line);
        code = code.subspan(1);
    }
    if (const Token* seen = code.size() == 1 ? seen_element(code[0]) : nullptr) {
        lines.block(seen->inner, scope);
        lines.written.insert(seen->text);
        findings.memory.seen_set = true;
        return;
    }
    for (const Tokens one : code) lines.statement(one, scope);
}

}  // namespace
}  // namespace perl

void read_perl(const Invocation& invocation, Findings& findings) {
    using namespace perl;
    findings.add_language("perl");
    if (!invocation.command.variable("PERL5OPT").value_or("").empty()) throw Veto("takes options from PERL5OPT");
    const Switches switches = read_switches(invocation.command);
    const std::string code = switches.code.value_or("");
    const std::vector<Token> tokens = tokenize(switches.loops ? "while (<>) {" + code + "\n;}" : code);
    Parts parts;
    parts.add_program(tokens);

    Walker setup(findings, parts.subs);
    Scope before{.in_setup = true};
    for (const Tokens one : parts.setup) setup.statement(one, before);
    if (parts.line.empty()) throw Veto("has no plain loop over its lines");

    Walker lines(findings, parts.subs);
    Scope scope{.fresh = {parts.line}};
    if (switches.splits) scope.fresh.insert("@F");
    read_lines(parts, scope, lines, findings);
    check_variables(setup, lines);
    if (!switches.splits && !lines.added_fields.empty())
        throw Veto("adds up values that can't be checked to be integers");
    read_fields(switches, lines, findings);

    const auto sets_end = [](Tokens one) { return one[0].is_variable("$\\"); };
    const bool has_own_end = setup.written.contains("$\\") || std::ranges::any_of(parts.each_line, sets_end);
    const bool ends_lines = switches.ends_lines && !has_own_end;
    if (switches.echoes) add_echo(lines, parts.each_line, ends_lines);
    check_numbering(lines, parts.line, ends_lines);
    for (const Tokens one : parts.report) read_report(one, lines, findings);
    check_totals_apart(parts.report, ends_lines);
    findings.memory.totals = findings.memory.totals || !lines.totals.empty();
    // A line that only a rare input prints would be taken for a part of the report.
    if (findings.memory.totals && (lines.prints > 0 || switches.echoes)) throw Veto("prints lines as well as totals");
    const bool setup_may_print = setup.prints > 0 || (!parts.subs.empty() && lines.prints > 0 && !parts.setup.empty());
    findings.memory.acts_at_ends = setup_may_print || !parts.report.empty();
}

}  // namespace kq::reading
