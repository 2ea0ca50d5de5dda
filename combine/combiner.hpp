#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kq::combine {

/// docs/combiners.md has an example of each. The order counts: the search tells the paper's classes apart by it, the
/// list of names in combiner.cpp follows it, and the cache stores these numbers.
enum class Op : uint8_t {
    Add,      ///< natural numbers
    Concat,   ///< one output after the other
    First,    ///< the first output alone
    Second,   ///< the second alone
    Front,    ///< its child, behind a leading delimiter
    Back,     ///< its child, before a trailing delimiter
    Fuse,     ///< its child, on each field
    Stitch,   ///< joins equal lines at the seam
    Stitch2,  ///< the same, where all but the first field is equal
    Offset,   ///< moves first fields on by the last one before the seam
    Rerun,    ///< the command again, on both outputs
    Merge,    ///< `sort -m`
    // Beyond the paper.
    Sum,         ///< `add` for integers with a sign
    Min,         ///< of decimal numbers
    Max,         ///< of decimal numbers
    Same,        ///< defined only on equal outputs
    Numbers,     ///< the numbers in a text that is otherwise the same
    Columns,     ///< the same, for numbers that are padded on the left
    Keyed,       ///< lines of a key and then values, joined by key
    Counted,     ///< lines of values and then a key, joined by key
    Numbered,    ///< lines that start with the number of a line of the input
    Renumbered,  ///< `numbered`, while each output ends at the number of its last line of input
    Either,      ///< the paper's composite: the first child whose domain holds both outputs
};

/// An expression of the combiner language: g with f(x1 ++ x2) = g(f(x1), f(x2)).
struct Combiner {
    Op op = Op::Concat;
    char delimiter = 0;
    bool swapped = false;  ///< takes its arguments in the other order
    std::vector<Combiner> children;
    std::vector<std::string> flags;  ///< of `merge`

    bool operator==(const Combiner&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(op, delimiter, swapped, children, flags);
    }
};

Combiner make(Op op, std::vector<Combiner> children = {});
Combiner make(Op op, char delimiter, std::vector<Combiner> children = {});

/// Whether it is an expression that parse() could give. One that was read from a file may not be.
bool well_formed(const Combiner& combiner);

/// The paper's size: two for the arguments, and one for each operator.
int size_of(const Combiner& combiner);

/// Prefix notation: "stitch2 ' ' add first", "swapped concat", "numbers [sum max]", "merge -k2 -r".
std::string print(const Combiner& combiner);
std::optional<Combiner> parse(std::string_view text);

}  // namespace kq::combine
