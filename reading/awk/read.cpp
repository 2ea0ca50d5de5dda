// An awk program is read in steps. Its constants are put in their places. Then each kind of state that a combiner can
// join is recognized and taken out of the syntax tree: tests of the line number, updates of totals and extremes, and
// the reports that END prints. What is left must carry nothing from one line to the next, or only the lines just
// before. `{ s += $2 } END { print s }` leaves nothing; `/a/ { on = 1 } on` leaves a flag, and is vetoed.

#include <algorithm>
#include <set>

#include "reading/arguments.hpp"
#include "reading/ascii.hpp"
#include "reading/awk/analysis.hpp"
#include "reading/readers.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

using awk::Kind;
using awk::Node;
using awk::Program;

bool is_assignment(const std::string& word) {
    return contains(word, '=') && is_identifier(word.substr(0, word.find('=')));
}

/// Such as 7, -0.5 or 1e9.
bool looks_numeric(std::string_view text) {
    Cursor cursor(text);
    cursor.eat("-");
    if (cursor.take_while(is_digit).empty()) return false;
    if (cursor.eat(".")) cursor.take_while(is_digit);
    return cursor.done() || (cursor.eat("e") && whole_number(cursor.rest()));
}

Node assignment(const std::string& word) {
    const size_t equals = word.find('=');
    const std::string value = unescape(word.substr(equals + 1));
    const Kind kind = looks_numeric(value) ? Kind::Number : Kind::String;
    return {Kind::Assign, "=", {{Kind::Name, word.substr(0, equals)}, {kind, value}}};
}

/// The program with the command line's assignments in its BEGIN. Leaves only files among the operands, and the
/// program's own source in `text`.
Program whole_program(const os::Command& command, Arguments& arguments, std::string& text) {
    std::vector<Node> early;
    for (const Option& option : arguments.options) {
        if (option.name == "e") text += option.value + "\n";
        if (option.name == "f") text += program_file(command, option.value) + "\n";
        if (option.name == "v" && is_assignment(option.value)) early.push_back(assignment(option.value));
        if (option.name == "F") early.push_back(assignment("FS=" + option.value));
    }
    std::vector<std::string>& operands = arguments.operands;
    if (!arguments.has("e f") && !operands.empty()) {
        text = operands[0];
        operands.erase(operands.begin());
    }
    Program program = awk::parse(text);
    program.begin.kids.insert(program.begin.kids.begin(), early.begin(), early.end());
    for (; !operands.empty() && is_assignment(operands[0]); operands.erase(operands.begin())) {
        program.begin.kids.push_back(assignment(operands[0]));
    }
    if (std::ranges::any_of(operands, is_assignment)) throw Veto("sets a variable between its files");
    return program;
}

/// How often each variable is stored to in `code`.
void count_stores(const Node& code, std::map<std::string, size_t>& stores) {
    awk::walk(code, [&](const Node& node) {
        for (const Node& target : awk::targets(node)) ++stores[target.text];
    });
}

/// The variables that BEGIN always sets to a constant, and that nothing else sets.
std::map<std::string, Node> find_constants(const Program& program, std::map<std::string, size_t> stores) {
    std::map<std::string, Node> constants;
    for (const Node& block : program.begin.kids) {
        for (const Node& statement : block.kind == Kind::Block ? block.kids : std::vector{block}) {
            std::vector<std::string> names;
            const Node* value = &statement;
            for (; value->is(Kind::Assign, "=") && value->kids[0].kind == Kind::Name; value = &value->kids[1]) {
                names.push_back(value->kids[0].text);
            }
            if (value->kind == Kind::Name && constants.contains(value->text)) value = &constants.at(value->text);
            if (value->kind != Kind::Number && value->kind != Kind::String) continue;
            for (const std::string& name : names) {
                if (--stores[name] == 0) constants[name] = *value;
            }
        }
    }
    return constants;
}

void check_settings(const std::map<std::string, size_t>& late, const std::map<std::string, size_t>& all) {
    for (const auto& entry : all) {
        const std::string& name = entry.first;
        if (name == "RS") throw Veto("sets RS, so its records may not be lines");
        if (among(name, "NR FNR")) throw Veto("sets the line number");
        if (late.contains(name) &&
            among(name, "FS FPAT FIELDWIDTHS IGNORECASE CONVFMT OFMT SUBSEP ENVIRON LINT BINMODE")) {
            throw Veto("changes " + name + " after BEGIN");
        }
    }
}

/// BEGIN may load a table from a named file, which every piece then loads alike.
void check_getlines(const Node& begin, const std::map<std::string, Node>& constants) {
    awk::walk(begin, [&](const Node& node) {
        if (node.kind != Kind::Getline) return;
        const Node& source = node.kids[1];
        const Node& file =
            source.kind == Kind::Name && constants.contains(source.text) ? constants.at(source.text) : source;
        if (file.kind != Kind::String || file.text == "-" || file.text.starts_with("/dev/") ||
            file.text.starts_with("/proc/") || file.text.starts_with("/inet")) {
            throw Veto("reads lines with getline");
        }
    });
}

}  // namespace

void read_awk(const Invocation& invocation, Findings& findings) {
    findings.add_language("awk");
    Arguments arguments = split_arguments(
        invocation.command.argv,
        {"FvfeW", "field-separator=F assign=v file=f source=e characters-as-bytes:b posix:P re-interval:r", true});
    arguments.allow_only("F v f e b P r");
    std::string text;
    Program program = whole_program(invocation.command, arguments, text);
    if (!invocation.by_file) awk::forbid_file_state(program);

    std::map<std::string, size_t> late;
    count_stores(program.main, late);
    count_stores(program.end, late);
    for (const auto& entry : program.functions) {
        count_stores(entry.second.body, late);
        awk::walk(entry.second.body, [](const Node& node) {
            if (node.kind == Kind::Getline) throw Veto("reads lines with getline");
        });
    }
    std::map<std::string, size_t> stores = late;
    count_stores(program.begin, stores);
    const std::map<std::string, Node> constants = find_constants(program, stores);
    for (Node* code : {&program.main, &program.end}) {
        awk::walk(*code, [&](Node& node) {
            if (node.kind == Kind::Name && node.text != "NF" && constants.contains(node.text))
                node = constants.at(node.text);
        });
    }

    if (keeps_to_ascii(text) && awk::stays_in_ascii(program)) findings.locale_use = LocaleUse::Text;

    const auto setting = [&](const std::string& name, const char* usual) -> std::optional<std::string> {
        if (constants.contains(name)) return constants.at(name).text;
        return stores.contains(name) ? std::nullopt : std::optional<std::string>(usual);
    };
    const bool splits_plainly = !stores.contains("FPAT") && !stores.contains("FIELDWIDTHS");
    const std::optional<std::string> separator = splits_plainly ? setting("FS", " ") : std::nullopt;
    awk::propose_inputs(program, separator, findings);
    check_settings(late, stores);
    check_getlines(program.begin, constants);
    if (invocation.by_file) awk::take_out_file_state(program, findings);
    if (arguments.operands.size() > 1 && awk::mentions(program.main, "FNR")) throw Veto("tells its files apart");

    awk::Settings settings{.between_values = setting("OFS", " "), .after_print = setting("ORS", "\n")};
    // Some awks take -Ft for a tab, and a letter may match in either case.
    if (separator && separator->size() == 1 && !is_word(separator->front())) {
        settings.separator = separator == " " ? '\0' : separator->front();
    }
    awk::read_line_numbers(program, findings);
    if (!findings.veto.empty()) return;
    const awk::Roles roles = awk::extract_updates(program, settings, findings);
    awk::extract_reports(program, roles, settings, findings);
    awk::read_flow(program, roles, findings);
}

}  // namespace kq::reading
