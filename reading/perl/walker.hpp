#pragma once

#include <optional>
#include <set>
#include <string>

#include "reading/findings.hpp"
#include "reading/perl/tokens.hpp"

namespace kq::reading::perl {

using Names = std::set<std::string>;

/// What is known at one point of the code that runs for each line.
struct Scope {
    Names fresh;                 ///< certainly set since the line was read; "$1" stands for all of a match's results
    bool in_inner_loop = false;  ///< so `last` doesn't end the reading
    bool gives_value = false;    ///< a statement's value may be used, as in a `sub` or a `map`
    bool in_sub = false;
    bool in_setup = false;
};

/// Goes through code in the order that it runs, and notes what it does with variables. Throws Veto at any word that
/// isn't known to be free of state.
class Walker {
public:
    Walker(Findings& findings, const Names& subs) : findings_(findings), subs_(subs) {}

    void statement(Tokens tokens, Scope& scope);
    void block(Tokens tokens, Scope scope);

    Names carried;  ///< used where they may hold a value from before this line
    Names written;
    Names totals;                        ///< only added to, by a statement of their own
    std::vector<uint32_t> added_fields;  ///< from 1
    size_t prints = 0;

    /// The statement that prints the line number first.
    struct Numbering {
        std::string shape;
        std::vector<std::string> values;  ///< the variables, in order
        bool says = false;
    };
    std::optional<Numbering> numbering;

private:
    void compound(Tokens tokens, Scope scope);
    void loop_over_list(Tokens tokens, Scope scope);
    void simple(Tokens tokens, Scope& scope);
    bool adds_to_total(Tokens tokens, const Scope& scope);
    bool prints_line_number(Tokens tokens, const Scope& scope);
    void list(Tokens tokens, Scope& scope);
    /// `aliased`: the code may change any variable that stands here.
    void expression(Tokens tokens, Scope& scope, bool aliased = false);
    void word(Tokens tokens, size_t index, const Scope& scope);
    void variable(const Token& token, const Scope& scope, bool changed);
    void pattern(Tokens tokens, size_t index, const Scope& scope);
    void line_number(Tokens tokens, size_t index);

    Findings& findings_;
    const Names& subs_;
    int list_depth_ = 0;
};

}  // namespace kq::reading::perl
