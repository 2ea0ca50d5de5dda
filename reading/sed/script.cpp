#include "reading/sed/script.hpp"

#include <algorithm>
#include <map>

#include "reading/findings.hpp"
#include "reading/text.hpp"

namespace kq::reading::sed {
namespace {

using Kind = Address::Kind;

[[noreturn]] void malformed() {
    throw Veto("has a sed script that can't be parsed");
}

std::string required(std::optional<std::string_view> text) {
    if (!text) malformed();
    return std::string(*text);
}

uint64_t number(Cursor& cursor) {
    cursor.skip(" \t");
    return whole_number(cursor.take_while(is_digit)).value_or(0);
}

/// The regex up to `delimiter`, in which an escaped delimiter stands for itself.
std::string regex(Cursor& cursor, char delimiter) {
    std::string text = required(cursor.take_regex(delimiter, /*brackets_have_escapes=*/false));
    for (size_t at = 0; (at = text.find('\\', at)) != std::string::npos; at += 2) {
        if (text[at + 1] == delimiter) text.erase(at--, 1);
    }
    return text;
}

Address address(Cursor& cursor) {
    cursor.skip(" \t");
    if (cursor.eat("$")) return {Kind::Last};
    if (cursor.eat("+")) return {Kind::Plus, number(cursor)};
    if (cursor.eat("~")) return {Kind::Multiple, number(cursor)};
    if (is_digit(cursor.peek())) {
        const uint64_t first = number(cursor);
        cursor.skip(" \t");
        const uint64_t step = cursor.eat("~") ? number(cursor) : 0;
        return {step > 0 ? Kind::Step : Kind::Line, first, step};
    }
    if (cursor.peek() != '/' && !cursor.eat("\\")) return {};
    const char delimiter = cursor.next();
    Address result{.kind = Kind::Regex, .regex = regex(cursor, delimiter)};
    cursor.skip(" \tIM");
    return result;
}

void operands(Cursor& cursor, Instruction& instruction) {
    const char name = instruction.name;
    if (name == 's' || name == 'y') {
        const std::string delimiter(1, cursor.next());
        instruction.text = name == 's' ? regex(cursor, delimiter[0]) : required(cursor.take_quoted(delimiter));
        required(cursor.take_quoted(delimiter));
        instruction.flags = cursor.take_until(";\n}#");
        if (contains(instruction.flags, 'w')) cursor.take_until("\n");
    } else if (contains("aic", name)) {
        cursor.take_quoted("\n");
    } else if (contains(":btT", name)) {
        cursor.skip(" \t");
        instruction.text = cursor.take_until(name == ':' ? "; \t\n" : "; \t\n}");
    } else if (contains("rRwWe", name)) {
        cursor.take_until("\n");
    } else if (contains("qQl", name)) {
        instruction.text = std::to_string(number(cursor));
    } else if (!contains("{}=dDFgGhHnNpPxz", name)) {
        malformed();
    }
}

void link(std::vector<Instruction>& script) {
    std::map<std::string, size_t> labels = {{"", script.size()}};
    std::vector<size_t> open;
    for (size_t i = 0; i < script.size(); ++i) {
        if (script[i].name == ':' && !labels.emplace(script[i].text, i).second) malformed();
        if (script[i].name == '{') open.push_back(i);
        if (script[i].name != '}') continue;
        if (open.empty()) malformed();
        script[open.back()].target = i;
        open.pop_back();
    }
    if (!open.empty()) malformed();
    for (Instruction& instruction : script) {
        if (!contains("btT", instruction.name)) continue;
        if (!labels.contains(instruction.text)) malformed();
        instruction.target = labels[instruction.text];
    }
}

}  // namespace

std::vector<Instruction> parse(std::string_view text) {
    std::vector<Instruction> script;
    for (Cursor cursor(text); cursor.skip(" \t\n;"), !cursor.done();) {
        if (cursor.eat("#")) {
            cursor.take_until("\n");
            continue;
        }
        Instruction instruction{.first = address(cursor)};
        if (instruction.first.kind == Kind::Plus || instruction.first.kind == Kind::Multiple) malformed();
        cursor.skip(" \t");
        if (cursor.eat(",")) {
            instruction.last = address(cursor);
            if (instruction.first.kind == Kind::None || instruction.last.kind == Kind::None) malformed();
        }
        cursor.skip(" \t");
        instruction.negated = cursor.eat("!");
        cursor.skip(" \t");
        instruction.name = cursor.next();
        operands(cursor, instruction);
        script.push_back(std::move(instruction));
    }
    link(script);
    return script;
}

bool has(const std::vector<Instruction>& script, std::string_view names) {
    return std::ranges::any_of(script, [&](const Instruction& one) { return contains(names, one.name); });
}

}  // namespace kq::reading::sed
