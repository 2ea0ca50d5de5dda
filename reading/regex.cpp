#include "reading/regex.hpp"

#include <algorithm>
#include <bitset>
#include <cctype>
#include <map>
#include <random>

#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr size_t longest_match = 4096;
constexpr size_t longest_pattern = 8192;
constexpr int deepest_group = 40;
constexpr size_t fewest_variants = 3;
constexpr size_t most_variants = 12;

using Ascii = std::bitset<128>;

struct Term {
    enum class Kind : uint8_t { Choice, Group, BackReference } kind = Kind::Choice;
    std::vector<std::string> characters;          ///< of a choice; none for a term that matches no text
    std::vector<std::vector<Term>> alternatives;  ///< of a group
    size_t group = 0;                             ///< the number that it captures or refers to
    size_t least = 1;
    size_t most = 1;
};

Ascii named_class(std::string_view name) {
    static const std::map<std::string_view, int (*)(int)> tests = {
        {"alpha", isalpha}, {"digit", isdigit}, {"alnum", isalnum}, {"upper", isupper},
        {"lower", islower}, {"space", isspace}, {"blank", isblank}, {"punct", ispunct},
        {"print", isprint}, {"graph", isgraph}, {"cntrl", iscntrl}, {"xdigit", isxdigit}};
    Ascii set;
    const auto test = tests.find(name);
    for (int c = 0; test != tests.end() && c < 128; ++c) set[c] = test->second(c) != 0;
    return set;
}

/// The class of \d, \w, \s, \h or a capital of theirs; empty for another letter.
Ascii escaped_class(char letter) {
    Ascii set;
    if (contains("dD", letter)) set = named_class("digit");
    if (contains("wW", letter)) set = named_class("alnum").set('_');
    if (contains("sShH", letter)) set = named_class("space");
    return contains("DWSH", letter) ? ~set : set;
}

/// The members that are plainest in a line: control characters only if there is nothing else.
Term choice_of(const Ascii& set) {
    Term term;
    for (const Ascii& tier : {named_class("alnum"), named_class("print"), named_class("blank"), ~Ascii()}) {
        for (int c = 1; c < 128; ++c) {
            if (set[c] && tier[c] && c != '\n') term.characters.emplace_back(1, static_cast<char>(c));
        }
        if (!term.characters.empty()) return term;
    }
    return {.characters = {"é"}};
}

class Parser {
public:
    Parser(std::string_view pattern, Dialect dialect) : cursor_(pattern), dialect_(dialect) {}

    Term group(int depth, size_t number) {
        Term term{.kind = Term::Kind::Group, .alternatives = {{}}, .group = number};
        while (!cursor_.done() && !(depth > 0 && eat_operator(')'))) {
            if (eat_operator('|')) {
                term.alternatives.emplace_back();
            } else if (!eat_anchor(term.alternatives.back().empty())) {
                Term next = atom(depth);
                while (eat_repeat(next)) next.most = std::max(next.least, next.most);
                term.alternatives.back().push_back(std::move(next));
            }
        }
        widest_ = std::max(widest_, term.alternatives.size());
        return term;
    }

    size_t widest_alternation() const { return widest_; }

private:
    bool eat_operator(char symbol) {
        return cursor_.eat(dialect_ == Dialect::Basic ? std::string{'\\', symbol} : std::string{symbol});
    }

    bool eat_anchor(bool at_start) {
        if (dialect_ != Dialect::Basic) return cursor_.eat("^") || cursor_.eat("$");
        const std::string_view rest = cursor_.rest();
        const bool at_end = rest == "$" || rest.starts_with("$\\)") || rest.starts_with("$\\|");
        return (at_start && cursor_.eat("^")) || (at_end && cursor_.eat("$"));
    }

    bool eat_repeat(Term& term) {
        if (cursor_.eat("*")) {
            term.least = 0;
            term.most = 3;
        } else if (eat_operator('+')) {
            term.most = 3;
        } else if (eat_operator('?')) {
            term.least = 0;
        } else if (!eat_interval(term)) {
            return false;
        }
        if (dialect_ == Dialect::Perl) cursor_.take_one_of("? +");
        return true;
    }

    bool eat_interval(Term& term) {
        const Cursor start = cursor_;
        if (!eat_operator('{')) return false;
        const auto least = whole_number(cursor_.take_while(is_digit));
        const auto most = cursor_.eat(",") ? whole_number(cursor_.take_while(is_digit)) : least;
        if ((!least && !most) || !eat_operator('}')) {
            cursor_ = start;
            return false;
        }
        term.least = std::min(least.value_or(0), longest_match);
        term.most = std::min(most.value_or(longest_match), term.least + 2);
        return true;
    }

    Term atom(int depth) {
        if (depth < deepest_group && eat_operator('(')) return parenthesis(depth + 1);
        if (cursor_.eat("[")) return brackets();
        if (cursor_.eat(".")) return choice_of(named_class("lower"));
        if (cursor_.eat("\\")) return escape();
        return {.characters = {character()}};
    }

    Term parenthesis(int depth) {
        if (dialect_ != Dialect::Perl || !cursor_.eat("?")) return group(depth, ++groups_);
        if (!cursor_.take_one_of("! <! #").empty()) {
            group(depth, 0);
            return {};
        }
        if (!cursor_.take_one_of("= <= > |").empty()) return group(depth, 0);
        if (!cursor_.take_one_of("P< <").empty()) {
            cursor_.take_quoted(">");
            return group(depth, ++groups_);
        }
        cursor_.take_until(":)");
        cursor_.eat(":");
        return group(depth, 0);
    }

    Term escape() {
        const char letter = cursor_.peek();
        if (letter >= '1' && letter <= '9' && dialect_ != Dialect::Awk) {
            return {.kind = Term::Kind::BackReference, .group = static_cast<size_t>(cursor_.next() - '0')};
        }
        if (contains(dialect_ == Dialect::Perl ? "bBAzZKGE" : "bBy<>`'", letter)) {
            cursor_.next();
            return {};
        }
        if (dialect_ == Dialect::Perl && cursor_.eat("Q")) {
            return {.characters = {std::string(cursor_.take(cursor_.rest().find("\\E")))}};
        }
        if (dialect_ == Dialect::Perl && cursor_.eat("p{")) {
            return choice_of(named_class(cursor_.take_quoted("}") == "Lu" ? "upper" : "lower"));
        }
        if (contains(dialect_ == Dialect::Perl ? "dDwWsShH" : "wWsS", letter)) {
            return choice_of(escaped_class(cursor_.next()));
        }
        return {.characters = {escaped_character()}};
    }

    std::string escaped_character() {
        if (cursor_.peek() == 'x') return unescape("\\" + std::string(cursor_.take(3)));
        if (is_digit(cursor_.peek())) return unescape("\\" + std::string(cursor_.take_while(is_digit)));
        if (contains("fnrtv", cursor_.peek())) return unescape(std::string{'\\', cursor_.next()});
        return character();
    }

    /// One character of UTF-8.
    std::string character() {
        std::string bytes(1, cursor_.next());
        while ((bytes[0] & 0x80) != 0 && (cursor_.peek() & 0xC0) == 0x80) bytes += cursor_.next();
        return bytes;
    }

    bool eat_bracket_escape() { return (dialect_ == Dialect::Perl || dialect_ == Dialect::Awk) && cursor_.eat("\\"); }

    Term brackets() {
        const bool negated = cursor_.eat("^");
        Ascii set;
        std::vector<std::string> wide;
        do {
            bracket_member(set, wide);
        } while (!cursor_.done() && !cursor_.eat("]"));
        if (!negated) return set.none() && !wide.empty() ? Term{.characters = wide} : choice_of(set);
        // The command may ignore case, so first try without the other case of each letter.
        Ascii folded = set;
        for (int c = 'a'; c <= 'z'; ++c) folded[c] = folded[c - 'a' + 'A'] = set[c] || set[c - 'a' + 'A'];
        return choice_of((~folded & named_class("print")).any() ? ~folded : ~set);
    }

    void bracket_member(Ascii& set, std::vector<std::string>& wide) {
        if (cursor_.eat("[:")) {
            set |= named_class(cursor_.take_quoted(":]").value_or(""));
            return;
        }
        const bool escaped = eat_bracket_escape();
        if (escaped && escaped_class(cursor_.peek()).any()) {
            set |= escaped_class(cursor_.next());
            return;
        }
        const std::string first = escaped ? escaped_character() : character();
        std::string last = first;
        if (cursor_.peek(1) != ']' && cursor_.eat("-")) last = eat_bracket_escape() ? escaped_character() : character();
        const int low = static_cast<unsigned char>(first[0]);
        const int high = static_cast<unsigned char>(last[0]);
        if (low >= 128) wide.push_back(first);
        for (int c = low; c <= std::min(high, 127); ++c) set.set(c);
    }

    Cursor cursor_;
    Dialect dialect_;
    size_t groups_ = 0;
    size_t widest_ = 1;
};

/// Variant 0 is the shortest match and 1 takes each optional part. Variant n takes the nth alternative of each group.
class Writer {
public:
    explicit Writer(size_t variant) : variant_(variant), random_(variant + 1) {}

    std::string match(const Term& term) {
        write_once(term);
        return text_;
    }

private:
    void write(const Term& term) {
        size_t count = term.least;
        if (variant_ == 1) count = std::min(term.most, std::max<size_t>(term.least, 1));
        if (variant_ > 1) count = term.most - random_() % (term.most - term.least + 1) / 2;
        for (size_t i = 0; i < count && text_.size() < longest_match && ++steps_ < 4 * longest_match; ++i) {
            write_once(term);
        }
    }

    void write_once(const Term& term) {
        if (term.kind == Term::Kind::BackReference) {
            text_ += captures_[term.group];
        } else if (term.kind == Term::Kind::Group) {
            const size_t start = text_.size();
            for (const Term& part : term.alternatives[variant_ % term.alternatives.size()]) write(part);
            captures_[term.group] = text_.substr(start);
        } else if (!term.characters.empty()) {
            text_ += term.characters[random_() % term.characters.size()];
        }
    }

    size_t variant_;
    std::mt19937 random_;
    size_t steps_ = 0;
    std::string text_;
    std::map<size_t, std::string> captures_;
};

}  // namespace

std::vector<std::string> example_matches(std::string_view pattern, Dialect dialect) {
    if (dialect == Dialect::Fixed) return {std::string(pattern)};
    Parser parser(pattern.substr(0, longest_pattern), dialect);
    const Term whole = parser.group(0, 0);
    std::vector<std::string> matches;
    const size_t variants = std::clamp(parser.widest_alternation(), fewest_variants, most_variants);
    for (size_t variant = 0; variant < variants; ++variant) {
        std::string match = Writer(variant).match(whole);
        if (std::ranges::find(matches, match) == matches.end()) matches.push_back(std::move(match));
    }
    return matches;
}

}  // namespace kq::reading
