#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "combine/law.hpp"
#include "reading/reading.hpp"
#include "split/lines.hpp"
#include "synth/shape.hpp"

namespace kq::synth {

/// The kind of input that a command accepts.
enum class InputKind : uint8_t {
    Text,
    FileNames,  ///< of InputGenerator::named_files()
    Given,      ///< only lines of the sample, or those that the reading proposes
    Numbers,    ///< wide rows of integers other than 0
    Words,      ///< lower-case ASCII
    Sorted,     ///< words, in order
};

using split::Lines;

/// The start of the first line of `input` at or after the line start `from` that `output` doesn't hold, or npos.
/// A command that treats its first line apart shows that only on a line that it would else change or drop.
size_t find_touched_line(std::string_view input, std::string_view output, size_t from);

/// Whether a NUL stands near its start, as in a compressed file.
bool looks_binary(std::string_view text);

/// The strictest guard on the fields that the program adds or compares. Odd bytes don't pass it either.
combine::Guard strict_guard(const reading::Reading& reading);

/// Makes inputs for one command. The same seed gives the same inputs.
class InputGenerator {
public:
    /// `given` holds lines of the real input, its first lines first, and then lines of side files.
    InputGenerator(const reading::Reading& reading, InputKind input_kind, const Lines& given, uint64_t seed);

    static std::vector<std::string_view> named_files();

    InputKind input_kind() const { return input_kind_; }

    std::string generate(const Shape& shape);

    /// A hundred lines or so, with every proposal among them.
    std::string rich();

    /// The same, behind the first lines of the real input.
    std::string opening();

    std::string of_length(size_t lines);

    /// Lines that matter at a seam, each with its newline: blank ones, near twins, and proposals.
    std::vector<std::string> edges();

    /// A wide line with this in every field.
    std::string row_of(const std::string& field) const;

    size_t below(size_t bound) { return random_() % bound; }

private:
    template <class Items>
    const auto& any_of(const Items& items) {
        return items[below(items.size())];
    }
    size_t count_in(const Dimension& dimension);
    template <class Make>
    Lines several(const Dimension& dimension, size_t count, Make make);

    std::string integer();
    std::string word(const Dimension& characters);
    std::string separator();
    std::string row(const Shape& shape);
    std::string line(const Shape& shape);
    std::string summable(std::string line);

    reading::Reading reading_;
    InputKind input_kind_;
    Lines given_;
    Lines proposed_;
    size_t width_ = 12;  // fields in a wide row
    std::mt19937_64 random_;
};

}  // namespace kq::synth
