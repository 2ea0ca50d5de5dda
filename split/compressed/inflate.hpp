#pragma once

#include <functional>
#include <optional>
#include <string>

#include "split/text.hpp"

/// Inflates any range of a gzip file that starts and ends where deflate blocks do. A block may start at any bit, and
/// may repeat any of the 32 KiB of text before it, which are its *window*.
namespace kq::split {

inline constexpr size_t kWindowBytes = 32 << 10;

/// How some bytes of a file hold a range.
struct RangeEnds {
    /// The bits of the first byte that are in front of the range. Nothing: it starts with a member's header.
    std::optional<uint8_t> skipped_bits;
    /// The bits of the last byte that belong to it, from 1 to 8. Nothing: it ends with a member's trailer.
    std::optional<uint8_t> kept_bits;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(skipped_bits, kept_bits);
    }
};

struct Checksum {
    uint64_t size = 0;
    uint32_t crc = 0;

    bool operator==(const Checksum&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(size, crc);
    }
};

/// What a range shows about the members that reach past its ends. Those that lie within it have been checked.
struct RangeSums {
    Checksum first;                   ///< of its text, up to the first trailer if it has one
    std::optional<Checksum> trailer;  ///< what that states
    Checksum last;                    ///< of its text behind the last trailer

    bool operator==(const RangeSums&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(first, trailer, last);
    }
};

/// Passes the text to `sink`. `window` is empty or whole; it is replaced by the one at the range's end. Returns nothing
/// if the bytes are damaged or unusual, or if no block ends where the range does.
std::optional<RangeSums> inflate_range(const Text& bytes, const RangeEnds& ends, std::string& window,
                                       const std::function<void(std::string_view)>& sink);

/// The text of a file's first `size` bytes or so, as far as it can be inflated.
std::string inflated_start(const Text& file, uint64_t size);

/// Checks the members that span ranges.
class GzipChecks {
public:
    /// Call it for each range in turn. Returns false if a trailer is wrong.
    bool add(const RangeSums& sums);

private:
    Checksum open_;
};

}  // namespace kq::split
