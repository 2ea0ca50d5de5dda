#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kq::reading::awk {

enum class Kind : uint8_t {
    Nothing,
    Number,       ///< text
    String,       ///< text, with escapes replaced
    Regex,        ///< text
    Name,         ///< text
    Element,      ///< text[kids...]
    In,           ///< (kids...) in text
    Field,        ///< $kids[0]
    List,         ///< (kids...), with two or more
    Assign,       ///< kids[0] text kids[1], where text is =, += and so on
    Increment,    ///< text is "++" or "--" before kids[0], and "x++" or "x--" after it
    Unary,        ///< text kids[0]
    Binary,       ///< kids[0] text kids[1], where text is " " for concatenation
    Conditional,  ///< kids[0] ? kids[1] : kids[2]
    Builtin,      ///< text(kids...)
    Call,         ///< text(kids...)
    Getline,      ///< getline kids[0] < kids[1]; either may be Nothing
    Block,
    If,      ///< condition, then, else
    Loop,    ///< start, condition, step, body; text is "do" if the body runs before the first test
    ForIn,   ///< for (kids[0] in text) kids[1]
    Print,   ///< text is print or printf
    Warn,    ///< a print to stderr
    Delete,  ///< text, or text[kids...]
    Jump,    ///< text is next, nextfile, exit, break, continue or return, with an optional value
    /// Not from the parser: an update of a total, an extreme or a seen set, which only evaluates its kids.
    Update,
};

struct Node {
    Kind kind = Kind::Nothing;
    std::string text;
    std::vector<Node> kids;

    bool is(Kind wanted, std::string_view wanted_text) const { return kind == wanted && text == wanted_text; }
    bool operator==(const Node&) const = default;
};

struct Function {
    std::vector<std::string> parameters;
    Node body;
};

/// A rule `pattern {action}` stands in `main` as `if (pattern) {action}`.
struct Program {
    Node begin{Kind::Block};
    Node main{Kind::Block};
    Node end{Kind::Block};
    std::map<std::string, Function> functions;
};

/// Throws Veto for what can't be parsed, and for range patterns, pipes and redirections to files.
Program parse(std::string_view text);

/// Calls `visit` on the node and then on all below it.
template <class Tree, class Visit>
void walk(Tree& node, const Visit& visit) {
    visit(node);
    for (auto& kid : node.kids) walk(kid, visit);
}

/// Visits all code that may run for a line: the rules, and every function.
template <class Visit>
void walk_line_code(const Program& program, const Visit& visit) {
    walk(program.main, visit);
    for (const auto& entry : program.functions) walk(entry.second.body, visit);
}

/// The value of a number that is written in digits alone.
std::optional<uint64_t> whole_constant(const Node& node);

/// Whether the node itself names the variable or array.
bool names(const Node& node, std::string_view name);
bool mentions(const Node& tree, std::string_view name);

/// The variables, elements and fields that the node itself stores to.
std::vector<Node> targets(const Node& node);

/// Whether the node is a variable, an element or a field.
bool is_place(const Node& node);

/// Whether the tree stores to nothing and calls none of the program's functions.
bool is_pure(const Node& tree);

/// The operands of a chain of one binary operator; the node alone if it is no such chain.
std::vector<const Node*> operands(const Node& node, std::string_view symbol);

}  // namespace kq::reading::awk
