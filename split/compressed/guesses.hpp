#pragma once

#include <optional>
#include <string>

#include "split/compressed/inflate.hpp"

/// Gets into the middle of a gzip stream without inflating all that is in front.
namespace kq::split {

/// The first bit in the bytes [from, until) at which a deflate block with codes of its own seems to start. The range in
/// front of it confirms that, by ending there.
std::optional<uint64_t> guess_block_start(const Text& file, uint64_t from, uint64_t until);

/// Where each byte of the window at a range's end comes from: the range itself, or a place in the window at its start.
struct WindowTrace {
    std::string low;
    std::string high;

    /// The window at the end, given the whole one at the start.
    std::string applied_to(const std::string& window) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(low, high);
    }
};

/// Costs two passes over the range, and needs no window. Nothing if the range can't be inflated.
std::optional<WindowTrace> trace_window(const Text& bytes, const RangeEnds& ends);

}  // namespace kq::split
