#include "combine/combiner.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>

namespace kq::combine {
namespace {

constexpr int kList = -1;  // one child, or several in brackets
constexpr int kDeepest = 32;

struct Syntax {
    std::string_view name;
    bool delimited;
    int children;
    bool nests;  // may stand below another operator: the paper's RecOp
};

// In the order of Op.
constexpr auto kSyntax = std::to_array<Syntax>({
    {"add", false, 0, true},        {"concat", false, 0, true},      {"first", false, 0, true},
    {"second", false, 0, true},     {"front", true, 1, true},        {"back", true, 1, true},
    {"fuse", true, 1, true},        {"stitch", false, 1, false},     {"stitch2", true, 2, false},
    {"offset", true, 1, false},     {"rerun", false, 0, false},      {"merge", false, 0, false},
    {"sum", false, 0, true},        {"min", false, 0, true},         {"max", false, 0, true},
    {"same", false, 0, true},       {"numbers", false, kList, true}, {"columns", false, kList, true},
    {"keyed", true, kList, false},  {"counted", true, kList, false}, {"numbered", true, 0, false},
    {"renumbered", true, 0, false}, {"either", false, kList, false},
});
static_assert(kSyntax.size() == static_cast<size_t>(Op::Either) + 1);

const Syntax& syntax_of(Op op) {
    return kSyntax.at(static_cast<size_t>(op));
}

std::string quoted(std::string_view text) {
    constexpr std::string_view kHex = "0123456789abcdef";
    std::string out = "'";
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        if (c == '\n') {
            out += "\\n";
        } else if (c == '\t') {
            out += "\\t";
        } else if (byte < ' ' || byte > '~' || c == '\'' || c == '\\') {
            out += {'\\', 'x', kHex[byte / 16], kHex[byte % 16]};
        } else {
            out += c;
        }
    }
    return out + "'";
}

bool is_bare(char c) {
    return c > ' ' && c <= '~' && c != '\'' && c != '\\' && c != '[' && c != ']';
}

class Parser {
public:
    explicit Parser(std::string_view text) : rest_(text) {}

    bool at_end() {
        while (rest_.starts_with(' ')) rest_.remove_prefix(1);
        return rest_.empty();
    }

    std::optional<Combiner> expression(int depth) {
        Combiner combiner;
        auto name = word();
        if (name == "swapped") {
            combiner.swapped = true;
            name = word();
        }
        const auto* syntax = std::ranges::find(kSyntax, name.value_or(""), &Syntax::name);
        if (syntax == kSyntax.end() || depth > kDeepest) return std::nullopt;
        combiner.op = static_cast<Op>(syntax - kSyntax.begin());
        if (syntax->delimited) {
            const auto delimiter = word();
            if (!delimiter || delimiter->size() != 1) return std::nullopt;
            combiner.delimiter = delimiter->front();
        }
        if (combiner.op == Op::Merge && !flags(combiner)) return std::nullopt;
        if (!children(combiner, syntax->children, depth)) return std::nullopt;
        return combiner;
    }

private:
    bool take(char c) {
        if (at_end() || rest_.front() != c) return false;
        rest_.remove_prefix(1);
        return true;
    }

    bool flags(Combiner& combiner) {
        while (!at_end()) {
            auto flag = word();
            if (!flag) return false;
            combiner.flags.push_back(std::move(*flag));
        }
        return true;
    }

    bool children(Combiner& combiner, int count, int depth) {
        const bool listed = count == kList && take('[');
        for (int i = 0; listed ? !take(']') : i < std::abs(count); ++i) {
            auto child = expression(depth + 1);
            if (!child) return false;
            combiner.children.push_back(std::move(*child));
        }
        return true;
    }

    std::optional<std::string> word() {
        if (take('\'')) return quoted_word();
        const std::string text(rest_.begin(), std::ranges::find_if_not(rest_, is_bare));
        rest_.remove_prefix(text.size());
        return text.empty() ? std::nullopt : std::optional(text);
    }

    std::optional<std::string> quoted_word() {
        std::string text;
        while (!rest_.empty() && rest_.front() != '\'') {
            unsigned char byte = rest_.front();
            size_t length = 1;
            if (rest_.starts_with("\\n") || rest_.starts_with("\\t")) {
                byte = rest_[1] == 'n' ? '\n' : '\t';
                length = 2;
            } else if (byte == '\\') {
                length = 4;
                if (!rest_.starts_with("\\x") || rest_.size() < length) return std::nullopt;
                if (std::from_chars(&rest_[2], rest_.data() + 4, byte, 16).ptr != rest_.data() + 4) return std::nullopt;
            }
            text += static_cast<char>(byte);
            rest_.remove_prefix(length);
        }
        return take('\'') ? std::optional(text) : std::nullopt;
    }

    std::string_view rest_;
};

}  // namespace

Combiner make(Op op, std::vector<Combiner> children) {
    return make(op, 0, std::move(children));
}

Combiner make(Op op, char delimiter, std::vector<Combiner> children) {
    return {.op = op, .delimiter = delimiter, .children = std::move(children)};
}

bool well_formed(const Combiner& combiner) {
    if (static_cast<size_t>(combiner.op) >= kSyntax.size()) return false;
    const Syntax& syntax = syntax_of(combiner.op);
    const auto count = static_cast<int>(combiner.children.size());
    if (syntax.children == kList ? count == 0 : count != syntax.children) return false;
    if (combiner.op != Op::Merge && !combiner.flags.empty()) return false;
    return std::ranges::all_of(combiner.children, [&](const Combiner& child) {
        if (!well_formed(child)) return false;
        if (combiner.op == Op::Either) return child.op != Op::Merge;
        return syntax_of(child.op).nests && !child.swapped;
    });
}

int size_of(const Combiner& combiner) {
    int size = 3;
    for (const Combiner& child : combiner.children) size += size_of(child) - 2;
    return size;
}

std::string print(const Combiner& combiner) {
    const Syntax& syntax = syntax_of(combiner.op);
    std::string text = combiner.swapped ? "swapped " : "";
    text += syntax.name;
    if (syntax.delimited) text += " " + quoted({&combiner.delimiter, 1});
    for (const std::string& flag : combiner.flags) {
        text += " " + (!flag.empty() && std::ranges::all_of(flag, is_bare) ? flag : quoted(flag));
    }
    const bool listed = syntax.children == kList && combiner.children.size() != 1;
    for (const Combiner& child : combiner.children) {
        text += (listed && &child == combiner.children.data() ? " [" : " ") + print(child);
    }
    return listed ? text + "]" : text;
}

std::optional<Combiner> parse(std::string_view text) {
    Parser parser(text);
    auto combiner = parser.expression(0);
    return combiner && parser.at_end() && well_formed(*combiner) ? combiner : std::nullopt;
}

}  // namespace kq::combine
