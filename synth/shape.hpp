#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

namespace kq::synth {

/// How many elements an input has along one dimension, and how varied they are.
struct Dimension {
    size_t least = 1;
    size_t most = 1;
    size_t percent_distinct = 100;

    bool operator==(const Dimension&) const = default;
};

/// The paper's input shape.
struct Shape {
    Dimension lines{3, 8, 60};
    Dimension words{1, 5, 60};       ///< in a line
    Dimension characters{1, 6, 60};  ///< in a word

    bool operator==(const Shape&) const = default;
};

constexpr size_t kMutations = 12;

/// Along each of three dimensions: more elements, fewer, more varied, less varied.
inline Shape mutate_shape(Shape shape, size_t mutation) {
    Dimension& d = *std::array{&shape.lines, &shape.words, &shape.characters}.at(mutation / 4);
    switch (mutation % 4) {
        case 0: d = {d.least * 2, d.most * 3, d.percent_distinct}; break;
        case 1: d = {std::max<size_t>(d.least / 3, 1), std::max<size_t>(d.most / 3, 1), d.percent_distinct}; break;
        case 2: d.percent_distinct = std::min<size_t>(d.percent_distinct * 2, 100); break;
        default: d.percent_distinct = std::max<size_t>(d.percent_distinct / 3, 1);
    }
    return shape;
}

}  // namespace kq::synth
