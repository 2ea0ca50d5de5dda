#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kq::combine {

enum class Op : uint8_t {
    Add,
    Concat,
    First,
    Second,
    Front,
    Back,
    Fuse,
    Stitch,
    Stitch2,
    Offset,
    Rerun,
    Merge,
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

std::string print(const Combiner& combiner);
std::optional<Combiner> parse(std::string_view text);

}  // namespace kq::combine
