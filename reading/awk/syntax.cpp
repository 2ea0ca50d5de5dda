#include "reading/awk/syntax.hpp"

#include "reading/text.hpp"

namespace kq::reading::awk {

std::optional<uint64_t> whole_constant(const Node& node) {
    // gawk reads 010 as octal, and mawk as decimal.
    const bool plain = node.text.size() == 1 || !node.text.starts_with('0');
    return node.kind == Kind::Number && plain ? whole_number(node.text) : std::nullopt;
}

bool names(const Node& node, std::string_view name) {
    const Kind kind = node.kind;
    return node.text == name && (kind == Kind::Name || kind == Kind::Element || kind == Kind::In ||
                                 kind == Kind::ForIn || kind == Kind::Delete);
}

bool mentions(const Node& tree, std::string_view name) {
    bool found = false;
    walk(tree, [&](const Node& node) { found = found || names(node, name); });
    return found;
}

std::vector<Node> targets(const Node& node) {
    const Node record{Kind::Field, "", {{Kind::Number, "0"}}};
    const std::vector<Node>& kids = node.kids;
    if (node.kind == Kind::Assign || node.kind == Kind::Increment || node.kind == Kind::ForIn) return {kids[0]};
    if (node.kind == Kind::Getline) return {kids[0].kind == Kind::Nothing ? record : kids[0]};
    if (node.kind != Kind::Builtin) return {};
    if (among(node.text, "sub gsub")) return {kids.size() > 2 ? kids[2] : record};
    std::vector<Node> stored;
    const auto add = [&](size_t index) {
        if (index < kids.size()) stored.push_back(kids[index]);
    };
    if (among(node.text, "split patsplit")) {
        add(1);
        add(3);
    }
    if (among(node.text, "asort asorti")) add(kids.size() > 1 ? 1 : 0);
    if (node.text == "match") {
        stored = {{Kind::Name, "RSTART"}, {Kind::Name, "RLENGTH"}};
        add(2);
    }
    return stored;
}

bool is_place(const Node& node) {
    return node.kind == Kind::Name || node.kind == Kind::Element || node.kind == Kind::Field;
}

bool is_pure(const Node& tree) {
    bool pure = true;
    walk(tree, [&](const Node& node) { pure = pure && node.kind != Kind::Call && targets(node).empty(); });
    return pure;
}

std::vector<const Node*> operands(const Node& node, std::string_view symbol) {
    if (!node.is(Kind::Binary, symbol)) return {&node};
    std::vector<const Node*> all = operands(node.kids[0], symbol);
    for (const Node* operand : operands(node.kids[1], symbol)) all.push_back(operand);
    return all;
}

}  // namespace kq::reading::awk
