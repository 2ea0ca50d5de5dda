#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "combine/combiner.hpp"

/// Combining real outputs: many at once, and without building intermediate results. All of it is thread-safe.
namespace kq::combine {

/// How much of the outputs a combiner has to bring together, which decides how data moves between ranks.
enum class Flow : uint8_t {
    Concat,    ///< nothing
    Reversed,  ///< nothing, but the outputs go in the opposite order
    Stitch,    ///< the two lines at each seam
    Shift,     ///< each output is rewritten, given a Carry from those before it
    Merge,     ///< sorted outputs are interleaved by `sort -m` with the combiner's flags
    Rerun,     ///< the command runs again on the outputs
    Reduce,    ///< everything; associative, so a tree can do it
};

Flow flow_of(const Combiner& combiner);

/// The command's output for one piece. A piece is never empty, but its output may be.
struct Partial {
    std::string_view output;
    uint64_t input_lines = 0;  ///< of the piece; only read if needs_input_lines()
};

bool needs_input_lines(const Combiner& combiner);

using Sink = std::function<void(std::string_view)>;

/// Hands `buffer` on once it is worth a call.
inline void flush_if_full(std::string& buffer, const Sink& sink) {
    constexpr size_t kFull = 256 << 10;
    if (buffer.size() < kFull) return;
    sink(buffer);
    buffer.clear();
}

/// Runs the commands behind `rerun` and `merge`. Returns false if the command failed.
using Runner = std::function<bool(const Combiner&, std::span<const Partial>, const Sink&)>;

/// Combines the outputs of neighbouring pieces, in stream order. Returns false if one is outside the legal domain;
/// what the sink got until then means nothing.
bool combine_all(const Combiner& combiner, std::span<const Partial> partials, const Sink& sink,
                 const Runner& runner = {});

/// For Flow::Stitch and Flow::Shift: whether some whole lines of an output are in the legal domain.
bool legal_lines(const Combiner& combiner, std::string_view lines);

/// For Flow::Shift: all that it needs to know of the outputs before a piece.
struct Carry {
    std::string last_line;  ///< the last line of the combined output that isn't empty, with its newline; or ""
    uint64_t input_lines = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(last_line, input_lines);
    }
};

/// For Flow::Shift: rewrites some whole lines of a piece's output. Returns false outside the legal domain.
bool shift(const Combiner& combiner, const Carry& carry, std::string_view lines, const Sink& sink);

}  // namespace kq::combine
