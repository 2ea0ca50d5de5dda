// A Python filter is one loop over stdin in which nothing outlives its line. Anything else is vetoed.

#include <algorithm>
#include <functional>
#include <set>

#include "reading/arguments.hpp"
#include "reading/python/syntax.hpp"
#include "reading/readers.hpp"

namespace kq::reading {
namespace python {
namespace {

using Names = std::set<std::string>;

constexpr std::string_view modules = "sys re string math json base64 hashlib unicodedata html urllib fileinput os";
constexpr std::string_view pure_names =
    "if elif else for while in is not and or try except finally def lambda return break continue pass raise assert "
    "del import as None True False __name__ print len str bytes int float bool list tuple set frozenset dict range "
    "enumerate zip map filter sorted reversed sum min max abs round divmod pow any all ord chr hex oct bin repr "
    "ascii format isinstance Exception ValueError IndexError KeyError TypeError ZeroDivisionError";
constexpr std::string_view pure_attributes =
    "stdin stdout stderr buffer input write writelines flush argv environ getenv strip lstrip rstrip split rsplit "
    "splitlines partition rpartition join lower upper title capitalize casefold swapcase replace translate maketrans "
    "startswith endswith removeprefix removesuffix find rfind index rindex count format encode decode hex ljust rjust "
    "center zfill expandtabs isdigit isalpha isalnum isspace isupper islower istitle isascii isnumeric isdecimal get "
    "keys values items compile match fullmatch search sub subn findall finditer escape unescape group groups "
    "groupdict start end span I IGNORECASE A ASCII X VERBOSE loads dumps JSONDecodeError b64encode b64decode md5 sha1 "
    "sha256 sha512 hexdigest digest normalize category combining parse quote unquote urlparse urlsplit netloc "
    "hostname query scheme punctuation digits whitespace ascii_letters ascii_lowercase ascii_uppercase floor ceil "
    "sqrt log log2 log10 exp sin cos pi";
constexpr std::string_view mutators = "append extend insert pop remove reverse sort add discard update setdefault";
constexpr std::string_view updates = "**= //= >>= <<= += -= *= /= %= &= |= ^=";

void walk(const Block& block, const std::function<void(const Statement&)>& visit) {
    for (const Statement& statement : block) {
        visit(statement);
        walk(statement.body, visit);
    }
}

/// The tokens that a statement assigns to, and those that it evaluates.
std::pair<Tokens, Tokens> sides(const Statement& statement) {
    const Tokens tokens = statement.tokens;
    size_t split = find_outer(tokens, statement.starts("for") ? "in" : updates);
    for (size_t i = 0; i < tokens.size(); ++i) {
        if (tokens[i].depth == 0 && tokens[i].is("=")) split = i;
    }
    if (split == tokens.size()) return {{}, tokens};
    return {tokens.first(split).subspan(statement.starts("for") ? 1 : 0), tokens.subspan(split + 1)};
}

bool only_names(Tokens targets) {
    return std::ranges::all_of(targets, [](const Token& t) { return t.kind == Kind::Name || t.is(", ( ) * ="); });
}

/// The names that a statement binds.
Names bound(const Statement& statement) {
    Names names;
    const Tokens tokens = statement.tokens;
    if (tokens.size() > 2 && tokens[tokens.size() - 2].is("as")) names.insert(tokens.back().text);
    const Tokens targets = sides(statement).first;
    for (size_t i = 0; i < targets.size(); ++i) {
        const bool is_holder =
            i + 1 < targets.size() && (targets[i + 1].is("[") || targets[i + 1].kind == Kind::Attribute);
        if (targets[i].kind == Kind::Name && !is_holder && (targets[i].depth == 0 || only_names(targets))) {
            names.insert(targets[i].text);
        }
    }
    return names;
}

Names bound_in(const Block& block) {
    Names names;
    walk(block, [&](const Statement& statement) { names.merge(bound(statement)); });
    return names;
}

/// Parameters, and the variables of comprehensions.
Names local_names(const Statement& statement) {
    Names names;
    bool binds = statement.starts("def");
    for (const Token& token : statement.tokens) {
        if (token.is("in") || (token.is(":") && !statement.starts("def"))) binds = false;
        if (binds && (token.kind == Kind::Name || token.kind == Kind::Keyword)) names.insert(token.text);
        if (token.is("for lambda")) binds = true;
    }
    return names;
}

bool mutates(const Statement& statement) {
    return statement.starts("del") || !only_names(sides(statement).first) ||
           find_outer(statement.tokens, updates) < statement.tokens.size() ||
           std::ranges::any_of(statement.tokens,
                               [](const Token& t) { return t.kind == Kind::Attribute && among(t.text, mutators); });
}

/// Vetoes any name that isn't the program's own or known to be free of state, and proposes its constants.
void check_words(const Block& program, Findings& findings) {
    Names own = bound_in(program);
    walk(program, [&](const Statement& statement) { own.merge(local_names(statement)); });
    // A name that is the program's own in one scope is still the builtin in another.
    for (const std::string& name : split_at("open input next iter eval exec exit quit id hash globals vars", ' ')) {
        own.erase(name);
    }
    walk(program, [&](const Statement& statement) {
        for (const Token& token : statement.tokens) {
            const bool known = token.kind == Kind::Attribute
                                   ? among(token.text, pure_attributes) || among(token.text, mutators)
                                   : token.is(pure_names) || token.is(modules) ||
                                         (own.contains(token.text) && !statement.starts("import"));
            if ((token.kind == Kind::Name || token.kind == Kind::Attribute) && !known) {
                throw Veto("uses " + token.text + ", whose effects are not followed");
            }
            if (const auto number = token.kind == Kind::Number ? whole_number(token.text) : std::nullopt) {
                findings.add_number(*number);
            }
            if (token.kind != Kind::String || token.text.size() > 200) continue;
            if (token.text.size() == 1 && !is_word(token.text[0])) findings.add_delimiter(token.text[0]);
            findings.add_literal(token.text);
            findings.add_pattern(token.text, Dialect::Perl);
        }
    });
}

/// `[print(x) for x in stdin]` and `sys.stdout.writelines(x for x in stdin)` as the loops that they stand for.
void unfold_comprehension(Statement& statement) {
    const Tokens tokens = statement.tokens;
    const size_t start = statement.starts("[") ? 1 : spelling(tokens).starts_with("sys.stdout.writelines(") ? 4 : 0;
    const auto outer = [&](size_t from, std::string_view texts) {
        while (from < tokens.size() && !(tokens[from].depth <= 1 && tokens[from].is(texts))) ++from;
        return from;
    };
    const size_t loop = outer(start, "for");
    if (start == 0 || loop == tokens.size() || !contains(spelling(tokens), "sys.stdin") ||
        std::ranges::count(tokens.subspan(start), 0, &Token::depth) != 1) {
        return;
    }
    const size_t clauses = std::min(outer(loop + 1, "if for"), tokens.size() - 1);
    Statement header{{tokens.begin() + loop, tokens.begin() + clauses}};
    for (Token& token : header.tokens) --token.depth;
    header.body = {{{tokens.begin() + start, tokens.begin() + loop}}};
    if (clauses + 1 < tokens.size()) header.body.push_back({{tokens.begin() + clauses, tokens.end() - 1}});
    for (Statement& part : header.body) part.tokens.insert(part.tokens.begin(), {Kind::Symbol, "("});
    statement = header;
}

class Reader {
public:
    explicit Reader(Findings& findings) : findings_(findings) {}

    void read(Block program) {
        check_words(program, findings_);
        outside(program, /*may_hold_loop=*/true);
        if (loop_ == nullptr) throw Veto("has no plain loop over its lines");
        varying_ = bound_in(loop_->body);
        varying_.merge(bound(*loop_));
        for (const Statement* statement : others_) {
            for (const Token& token : statement->tokens) {
                if (token.kind == Kind::Name && varying_.contains(token.text) &&
                    !bound(*statement).contains(token.text)) {
                    throw Veto("keeps " + token.text + " outside its loop");
                }
            }
        }
        per_line(loop_->body, bound(*loop_), /*nested=*/false);
        for (const Statement* function : functions_) {
            Names locals = bound_in(function->body);
            locals.merge(local_names(*function));
            for (const Token& token : function->tokens) {
                if (token.kind == Kind::Keyword || token.is("=")) shared_ = "a default argument";
            }
            per_line(function->body, locals, /*nested=*/true);
        }
        if (mutates_ && !shared_.empty()) throw Veto("may keep lines in " + shared_);
    }

private:
    static bool reads_input(const Statement& statement) {
        return !statement.starts("import") && std::ranges::any_of(statement.tokens, [](const Token& token) {
            return token.kind == Kind::Attribute && among(token.text, "stdin input");
        });
    }

    /// The code that runs once.
    void outside(Block& block, bool may_hold_loop) {
        for (size_t i = 0; i < block.size(); ++i) {
            Statement& statement = block[i];
            unfold_comprehension(statement);
            bool holds_input = false;
            walk(statement.body, [&](const Statement& inner) { holds_input = holds_input || reads_input(inner); });
            if (reads_input(statement)) {
                if (!may_hold_loop || loop_ != nullptr || holds_input || !statement.starts("for") ||
                    !only_names(sides(statement).first) ||
                    !among(spelling(sides(statement).second), "sys.stdin sys.stdin.buffer fileinput.input()")) {
                    throw Veto("reads its input other than line by line");
                }
                loop_ = &statement;
            } else if (statement.starts("def") && !holds_input) {
                functions_.push_back(&statement);
            } else {
                note_once(statement);
                outside(statement.body, may_hold_loop && statement.starts("def if"));
            }
        }
    }

    void note_once(const Statement& statement) {
        others_.push_back(&statement);
        const std::string value = spelling(sides(statement).second);
        if (contains(value, "print(") || contains(value, ".write")) findings_.memory.acts_at_ends = true;
        // An iterator changes by being read.
        const bool lazy = value.starts_with('(') && contains(value, "for");
        for (const char* maker : {"zip(", "map(", "filter(", "enumerate(", "reversed(", "finditer("}) {
            if (contains(value, maker)) throw Veto("makes an iterator outside its loop");
        }
        if (lazy || (mutates(statement) && loop_ != nullptr)) throw Veto("works on data outside its loop");
        const bool immutable = value == "\"" || whole_number(value) || value == "sys.argv[1]" ||
                               value == "int(sys.argv[1])" || value == "re.compile(\")" ||
                               value == "re.compile(\",re.I)";
        // It would hide that an error ended the loop.
        if (statement.starts("try")) throw Veto("may stop before its input ends");
        Names names = bound(statement);
        if (!names.empty() && mutates(statement)) mutates_ = true;  // a method or a lambda that the loop may call
        if (statement.starts("def") && statement.tokens.size() > 4) names.merge(local_names(statement));
        if (!immutable) containers_.merge(names);
    }

    /// Checks that each name that the loop sets is set before it is used. Returns the names that are set at the end.
    Names per_line(const Block& block, Names fresh, bool nested) {
        std::vector<Names> branches;
        for (const Statement& statement : block) {
            if (!nested && statement.starts("break")) throw Veto("may stop before its input ends");
            if (statement.starts("def") || (statement.starts("return") && !in_function(statement))) {
                throw Veto("may stop before its input ends");
            }
            mutates_ = mutates_ || mutates(statement);
            const auto [targets, value] = sides(statement);
            if (std::ranges::count(targets, Kind::Attribute, &Token::kind) > 0) throw Veto("sets an object's field");
            const bool replaces =
                only_names(targets) && find_outer(statement.tokens, updates) == statement.tokens.size();
            if (!statement.starts("except")) check_uses(replaces ? value : Tokens(statement.tokens), fresh);
            Names inside = fresh;
            inside.merge(bound(statement));
            if (statement.body.empty()) {
                fresh = inside;
                continue;
            }
            inside = per_line(statement.body, inside, nested || statement.starts("for while"));
            if (!statement.starts("elif else except")) branches.clear();
            if (statement.starts("for while finally")) inside = fresh;
            if (statement.starts("for while") || !statement.body.back().starts("continue")) branches.push_back(inside);
            const bool more = &statement != &block.back() && (&statement + 1)->starts("except");
            if (statement.starts("else except") && !more && !branches.empty()) fresh = common(branches);
        }
        return fresh;
    }

    bool in_function(const Statement& statement) const {
        bool in_loop = false;
        walk(loop_->body, [&](const Statement& inner) { in_loop = in_loop || &inner == &statement; });
        return !in_loop;
    }

    static Names common(const std::vector<Names>& branches) {
        Names names = branches[0];
        for (const Names& branch : branches)
            std::erase_if(names, [&](const auto& name) { return !branch.contains(name); });
        return names;
    }

    void check_uses(Tokens tokens, const Names& fresh) {
        for (const Token& token : tokens) {
            if (token.kind == Kind::Attribute && among(token.text, "argv environ")) shared_ = token.text;
            if (token.kind != Kind::Name || fresh.contains(token.text)) continue;
            if (varying_.contains(token.text)) throw Veto("keeps " + token.text + " from line to line");
            if (containers_.contains(token.text)) shared_ = token.text;
        }
    }

    Findings& findings_;
    const Statement* loop_ = nullptr;
    std::vector<const Statement*> functions_, others_;
    Names varying_;       ///< set by the loop
    Names containers_;    ///< set before it, to something that could be changed in place
    std::string shared_;  ///< one of those that the loop can reach
    bool mutates_ = false;
};

}  // namespace
}  // namespace python

void read_python(const Invocation& invocation, Findings& findings) {
    findings.add_language("python");
    const std::vector<std::string>& argv = invocation.command.argv;
    size_t i = 1;
    while (i < argv.size() && among(argv[i], "-u -B -E -I -O -s -S")) ++i;
    const bool inline_code = i + 1 < argv.size() && among(argv[i], "-c -uc");
    if (i == argv.size() || (!inline_code && argv[i].starts_with('-'))) throw Veto("runs Python that is not read");
    python::Reader(findings).read(python::parse(inline_code ? argv[i + 1] : program_file(invocation.command, argv[i])));
}

}  // namespace kq::reading
