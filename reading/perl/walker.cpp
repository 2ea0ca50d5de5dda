#include "reading/perl/walker.hpp"

#include <algorithm>

namespace kq::reading::perl {
namespace {

constexpr std::string_view changes = "= **= ||= &&= //= <<= >>= += -= *= /= .= %= |= &= ^= x= ++ --";
constexpr std::string_view mutators = "push pop shift unshift splice delete undef pos substr chomp chop";
constexpr std::string_view pure_words =
    "and or not xor x eq ne lt gt le ge cmp do next return die warn defined exists scalar length lc uc lcfirst "
    "ucfirst fc index rindex sprintf reverse join split sort map grep keys values abs int sqrt log exp sin cos atan2 "
    "hex oct ord chr pack unpack quotemeta sum sum0 min max uniq floor ceil STDIN STDOUT STDERR";

/// In tokens. It bounds a recursion.
constexpr size_t longest_condition = 400;

size_t find(Tokens tokens, std::string_view texts) {
    return std::ranges::find_if(tokens, [&](const Token& token) { return token.is(texts); }) - tokens.begin();
}

/// Whether a match has succeeded whenever the condition holds.
bool implies_match(Tokens condition) {
    if (condition.size() > longest_condition) return false;
    if (condition.size() == 1 && condition[0].is("(")) return implies_match(condition[0].inner);
    const size_t junction = find(condition, "&& and");
    if (find(condition, "or || // xor not ? ,") < condition.size()) return false;
    if (junction < condition.size()) {
        return implies_match(condition.first(junction)) || implies_match(condition.subspan(junction + 1));
    }
    if (condition.size() == 3 && condition[0].kind == Kind::Variable && condition[1].is("=~")) {
        condition = condition.last(1);
    }
    return condition.size() == 1 && condition[0].kind == Kind::Match;
}

/// The variables that `token` names whole, alone or in brackets. Empty if it holds anything else.
std::vector<std::string> whole_variables(const Token& token) {
    std::vector<std::string> names;
    for (const Token& part : token.is("(") ? Tokens(token.inner) : Tokens(&token, 1)) {
        if (part.is(", undef")) continue;
        if (part.kind != Kind::Variable || !part.inner.empty() || part.flags[0] != part.text[0]) return {};
        names.push_back(part.text);
    }
    return names;
}

std::optional<uint64_t> decimal(const Token& token) {
    if (token.kind != Kind::Number || (token.text.size() > 1 && token.text[0] == '0')) return std::nullopt;
    return whole_number(token.text);
}

bool is_changed(Tokens tokens, size_t index) {
    const Token& bound = at(tokens, index + 2);
    if (at(tokens, index + 1).is("=~ !~") && (bound.kind != Kind::Match || contains(bound.flags, 'g'))) return true;
    return at(tokens, index + 1).is(changes) || at(tokens, index - 1).is("++ --") || at(tokens, index - 1).is(mutators);
}

}  // namespace

void Walker::block(Tokens tokens, Scope scope) {
    for (const Tokens one : statements(tokens)) statement(one, scope);
}

void Walker::statement(Tokens tokens, Scope& scope) {
    if (tokens[0].is("for foreach")) return loop_over_list(tokens.subspan(1), scope);
    if (tokens[0].is("if unless while until {")) return compound(tokens, scope);
    const size_t modifier = find(tokens, "if unless while until for foreach");
    if (modifier == tokens.size()) return simple(tokens, scope);

    const Tokens action = tokens.first(modifier);
    const Tokens condition = tokens.subspan(modifier + 1);
    if (action[0].is("my")) throw Veto("declares a variable under a condition, which keeps its old value");
    Scope inside = scope;
    if (tokens[modifier].is("for foreach")) {
        list(condition, inside);
        inside.fresh.insert("$_");
    } else {
        expression(condition, inside);
    }
    const bool matches = implies_match(condition);
    if (matches && tokens[modifier].is("if while") && !action[0].is("do")) inside.fresh.insert("$1");
    simple(action, inside);
    if (matches && tokens[modifier].is("unless") && action.size() == 1 && action[0].is("next"))
        scope.fresh.insert("$1");
}

void Walker::compound(Tokens tokens, Scope scope) {
    scope.in_inner_loop = scope.in_inner_loop || tokens[0].is("while until {");
    for (size_t i = 0; i < tokens.size(); ++i) {
        if (tokens[i].is("(")) {
            expression(tokens[i].inner, scope);
        } else if (tokens[i].is("{")) {
            Scope inside = scope;
            if (at(tokens, i - 2).is("if elsif while") && implies_match(tokens[i - 1].inner)) inside.fresh.insert("$1");
            block(tokens[i].inner, inside);
        } else if (!tokens[i].is("if unless elsif else while until")) {
            throw Veto("has Perl that is not read (" + tokens[i].text + ")");
        }
    }
}

void Walker::loop_over_list(Tokens tokens, Scope scope) {
    if (at(tokens, 0).is("my")) tokens = tokens.subspan(1);
    const Token& head = at(tokens, tokens.size() - 2);
    if (tokens.size() > 3 || !head.is("(") || !tokens.back().is("{")) throw Veto("has a loop that is not read");
    const Tokens inside = head.inner;
    if (const size_t first = find(inside, ";"); first < inside.size()) {
        if (first > 0) simple(inside.first(first), scope);
        Scope later = scope;
        expression(inside.subspan(first), later);
    } else {
        list(inside, scope);
        scope.fresh.insert(tokens.size() == 3 ? tokens[0].text : "$_");
    }
    scope.in_inner_loop = true;
    block(tokens.back().inner, scope);
}

/// Code that gives a list, where `..` is a range and no flip-flop.
void Walker::list(Tokens tokens, Scope& scope) {
    const Nesting nesting(list_depth_);
    if (tokens.size() == 1 && tokens[0].is("(")) return list(tokens[0].inner, scope);
    if (at(tokens, 0).is("reverse")) return list(tokens.subspan(1), scope);
    const size_t range = find(tokens, "..");
    const bool plain = std::ranges::all_of(tokens, [](const Token& token) {
        return token.kind == Kind::Number || token.kind == Kind::Variable || token.is(".. + - ,");
    });
    if (range == tokens.size() || !plain) return expression(tokens, scope, /*aliased=*/true);
    expression(tokens.first(range), scope);
    list(tokens.subspan(range + 1), scope);
}

void Walker::simple(Tokens tokens, Scope& scope) {
    if (adds_to_total(tokens, scope) || prints_line_number(tokens, scope)) return;
    const std::vector<std::string> targets = whole_variables(tokens[0]);
    if (!targets.empty() && at(tokens, 1).is("=")) {
        Scope after = scope;
        after.fresh.insert(targets.begin(), targets.end());
        // What follows a low operator runs after the assignment, but may not run at all.
        const size_t end = find(tokens, "or and");
        expression(tokens.subspan(2, end - 2), scope);
        scope = after;
        expression(tokens.first(1), after, /*aliased=*/true);
        expression(tokens.subspan(end), after);
        return;
    }
    size_t junction = find(tokens, "and");
    if (junction == tokens.size()) junction = find(tokens, "&&");
    if (junction + 1 < tokens.size() && implies_match(tokens.first(junction)) &&
        find(tokens, "or xor") == tokens.size() &&
        (tokens[junction].is("and") || tokens[junction + 1].is("print say")) &&
        find(tokens, "|| // ?") == tokens.size()) {
        Scope inside = scope;
        inside.fresh.insert("$1");
        expression(tokens, inside);
        return;
    }
    expression(tokens, scope);
    if (tokens.size() > 2 && tokens.back().is("next") && tokens[tokens.size() - 2].is("or ||") &&
        implies_match(tokens.first(tokens.size() - 2))) {
        scope.fresh.insert("$1");
    }
}

bool Walker::adds_to_total(Tokens tokens, const Scope& scope) {
    const Token& total = at(tokens, tokens[0].is("++") ? 1 : 0);
    if (scope.gives_value || total.kind != Kind::Variable || scope.fresh.contains(total.text) ||
        !is_letter(total.text[1]) || total.flags != "$" || total.text[0] == '@') {
        return false;
    }
    if (tokens.size() == 3 && tokens[1].is("+=")) {
        const Token& term = tokens[2];
        if (term.is_variable("@F") && term.flags == "$" && !term.inner.empty()) {
            const Tokens subscript = term.inner[0].inner;
            const auto index = subscript.size() == 1 ? decimal(subscript[0]) : std::nullopt;
            if (!index || *index > reachable_lines) return false;
            added_fields.push_back(*index + 1);
        } else if (!decimal(term) && !term.is("length") && !(term.is_variable("@F") && term.inner.empty())) {
            return false;
        }
        Scope copy = scope;
        expression(tokens.last(1), copy);
    } else if (tokens.size() != 2 || find(tokens, "++") == 2) {
        return false;
    }
    Scope copy = scope;
    expression(total.inner, copy);
    totals.insert(total.text);
    return true;
}

bool Walker::prints_line_number(Tokens tokens, const Scope& scope) {
    if (!tokens[0].is("print say") || findings_.memory.numbers_lines) return false;
    std::vector<Token> parts;
    Numbering found{.says = tokens[0].is("say")};
    for (const Token& token : tokens.subspan(1)) {
        found.shape += shape_of(token);
        if (token.kind == Kind::String) {
            parts.insert(parts.end(), token.inner.begin(), token.inner.end());
        } else if (token.kind == Kind::Variable) {
            parts.push_back(token);
        } else if (!token.is(", .")) {
            return false;
        }
    }
    const auto is_number = [](const Token& part) { return part.is_variable("$."); };
    if (!is_number(at(parts, 0)) || std::erase_if(parts, is_number) != 1) return false;
    for (const Token& part : parts) {
        variable(part, scope, false);
        found.values.push_back(part.text);
    }
    numbering = std::move(found);
    findings_.memory.numbers_lines = true;
    ++prints;
    return true;
}

void Walker::expression(Tokens tokens, Scope& scope, bool aliased) {
    std::vector<std::string> declared;
    Scope here = scope;
    for (size_t i = 0; i < tokens.size(); ++i) {
        const Token& token = tokens[i];
        if (i == 0 && token.is("my")) {
            declared = whole_variables(at(tokens, ++i));
            if (declared.empty()) throw Veto("has a declaration that is not read");
            written.insert(declared.begin(), declared.end());
        } else if (token.is_variable("$.")) {
            line_number(tokens, i);
        } else if (token.kind == Kind::Variable) {
            variable(token, here, aliased || is_changed(tokens, i));
        } else if (token.kind == Kind::Word) {
            word(tokens, i, here);
            aliased = aliased || token.is("map grep chomp chop");
        } else if (token.kind == Kind::Match || token.kind == Kind::Change) {
            pattern(tokens, i, here);
        } else if (token.is("{")) {
            Scope inside = here;
            inside.gives_value = true;
            if (at(tokens, i - 1).is("map grep")) inside.fresh.insert("$_");
            if (at(tokens, i - 1).is("sort")) inside.fresh.insert({"$a", "$b"});
            block(token.inner, inside);
        } else if (token.kind == Kind::Group) {
            Scope inside = here;
            expression(token.inner, inside, aliased || is_changed(tokens, i));
        } else if (token.kind == Kind::String) {
            if (token.inner.empty()) findings_.add_literal(token.text);
            for (const Token& part : token.inner) expression({&part, 1}, here);
        } else if (token.kind == Kind::Number) {
            if (const auto number = decimal(token)) findings_.add_number(*number);
        } else if (token.kind == Kind::Input) {
            throw Veto("reads lines outside its main loop");
        } else if (token.is(".. ...")) {
            throw Veto("keeps a range open between lines");
        }
    }
    scope.fresh.insert(declared.begin(), declared.end());
}

void Walker::word(Tokens tokens, size_t index, const Scope& scope) {
    const Token& token = tokens[index];
    const Token& next = at(tokens, index + 1);
    const bool has_operand = next.kind == Kind::Variable || (next.is("(") && !next.inner.empty());
    if (token.is("shift pop") && !has_operand && !scope.in_sub) variable({Kind::Variable, "@ARGV"}, scope, true);
    if (token.is("chomp chop") && !has_operand) written.insert("$_");
    if (token.is("binmode") && scope.in_setup) return;
    if (token.is("print printf say")) {
        ++prints;
    } else if (token.is("exit") || (token.is("last") && !scope.in_inner_loop)) {
        throw Veto("may stop before its input ends");
    } else if (token.is("eof")) {
        throw Veto("asks whether its input has ended");
    } else if (!token.is(pure_words) && !token.is(mutators) && !token.is("last") && !subs_.contains(token.text)) {
        throw Veto("uses " + token.text + ", whose effects are not followed");
    }
}

void Walker::variable(const Token& token, const Scope& scope, bool changed) {
    const bool from_match = (is_digit(token.text[1]) && token.text != "$0") || among(token.text, "$& $` $' $+ %+");
    if (from_match && !scope.fresh.contains("$1")) throw Veto("may use a match from an earlier line");
    if (!from_match && !scope.fresh.contains(token.text)) carried.insert(token.text);
    if (!from_match && changed) written.insert(token.text);
    if (token.inner.empty()) return;
    Scope inside = scope;
    if (token.flags == "@") return list(token.inner, inside);
    expression(token.inner, inside);
}

void Walker::pattern(Tokens tokens, size_t index, const Scope& scope) {
    const Token& token = tokens[index];
    const bool splits = at(tokens, index - 1).is("split") || (index == 0 && at(tokens, 1).is(","));
    if (token.text.empty() && !splits) throw Veto("reuses the last pattern that matched");
    if (contains(token.flags, 'o')) throw Veto("keeps a pattern from its first use");
    findings_.add_pattern(token.text, Dialect::Perl);
    if (const std::string text = unescape(token.text); splits && text.size() == 1) findings_.add_delimiter(text[0]);
    if (!splits && !at(tokens, index - 1).is("=~ !~")) {
        variable({Kind::Variable, "$_"}, scope, token.kind == Kind::Change || contains(token.flags, 'g'));
    }
    Scope inside = scope;
    for (const Token& part : token.inner) {
        if (part.kind == Kind::Group) inside.fresh.insert("$1");
        expression({&part, 1}, inside);
    }
}

void Walker::line_number(Tokens tokens, size_t index) {
    const Token& symbol = at(tokens, index + 1);
    const auto constant = decimal(at(tokens, index + 2));
    const bool starts = index == 0 || tokens[index - 1].is("&& || and or not");
    const bool ends = index + 3 >= tokens.size() || tokens[index + 3].is("&& || and or ?") ||
                      (symbol.is("%") && tokens[index + 3].is("== != < <= > >="));
    if (!constant || !starts || !ends || !symbol.is("% == != < <= > >=")) {
        throw Veto("uses the line number in a way that probes can't cover");
    }
    if (symbol.is("%")) return findings_.need_period(*constant);
    findings_.need_head(*constant - (symbol.is("< >=") && *constant > 0 ? 1 : 0));
}

}  // namespace kq::reading::perl
