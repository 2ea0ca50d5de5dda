// ISA-L does the inflating. It has no way to stop at a block's end, so a range that ends within a member is given an
// empty last block of its own. The stream then ends at the very end of the input only if a block ended at the cut.
#include "split/compressed/inflate.hpp"

#include <isa-l/igzip_lib.h>
#include <zlib.h>

#include <algorithm>
#include <memory>

#include <utility>
#include "split/compressed/bytes.hpp"

namespace kq::split {
namespace {

constexpr uint64_t kInflatedBlock = 256 << 10;  // stays in the second-level cache until it has been summed and written
constexpr uint64_t kDeflatedBlock = 128 << 10;
constexpr uint64_t kTrailerBytes = 8;

bool states(const Checksum& trailer, const Checksum& text) {
    return trailer.crc == text.crc && trailer.size == static_cast<uint32_t>(text.size);
}

/// The bytes, with an empty last block in place of all that follows the kept bits.
Text with_last_block(const Text& bytes, uint8_t kept_bits) {
    const uint64_t body = bytes.size - 1;
    const uint64_t kept = from_little_endian(bytes.read(body, 1)) & ((1U << kept_bits) - 1);
    const std::string end =
        little_endian(kept | 1U << kept_bits, (kept_bits + 3 + 7) / 8) + little_endian(0xffff0000, 4);
    return {body + end.size(), [&bytes, body, end](uint64_t offset, uint64_t size) {
                if (offset >= body) return end.substr(offset - body, size);
                std::string read = bytes.read(offset, std::min(size, body - offset));
                return offset + size > body ? read + end.substr(0, offset + size - body) : read;
            }};
}

class Inflater {
public:
    Inflater(const Text& input, std::string& window, const std::function<void(std::string_view)>& sink)
        : input_(input), window_(window), sink_(sink) {}

    uint64_t left() const { return input_.size - at_; }

    /// Returns false for any header but one that every gzip accepts without a word.
    bool skip_header() {
        constexpr uint64_t kLongestName = 4096;
        constexpr unsigned kText = 1, kExtra = 4, kName = 8, kComment = 16;
        const std::string_view fixed = take(10);
        if (fixed.size() < 10 || !fixed.starts_with("\x1f\x8b\x08")) return false;
        const auto flags = static_cast<uint8_t>(fixed[3]);
        if ((flags & ~(kText | kExtra | kName | kComment)) != 0) return false;
        if ((flags & kExtra) != 0) take(from_little_endian(take(2)));
        for (const unsigned field : {kName, kComment}) {
            const size_t end = (flags & field) != 0 ? peek(kLongestName).find('\0') + 1 : 0;
            if ((flags & field) != 0 && end == 0) return false;
            take(end);
        }
        window_.clear();
        return true;
    }

    /// Inflates up to the end of a last block.
    std::optional<Checksum> inflate_blocks(uint8_t skipped_bits) {
        isal_inflate_init(state_.get());
        if (!window_.empty()) isal_inflate_set_dict(state_.get(), as_bytes(window_.data()), window_.size());
        window_.resize(kWindowBytes);
        if (skipped_bits > 0) {
            state_->read_in = from_little_endian(take(1)) >> skipped_bits;
            state_->read_in_length = 8 - skipped_bits;
        }
        Checksum sum;
        while (state_->block_state != ISAL_BLOCK_FINISH) {
            const std::string_view given = peek(1, kDeflatedBlock);
            state_->next_in = as_bytes(given.data());
            state_->avail_in = given.size();
            state_->next_out = as_bytes(output_.get());
            state_->avail_out = kInflatedBlock;
            if (isal_inflate(state_.get()) != ISAL_DECOMP_OK) return std::nullopt;
            const std::string_view text(output_.get(), kInflatedBlock - state_->avail_out);
            const bool is_stuck = text.empty() && state_->avail_in == given.size();
            if (is_stuck && state_->block_state != ISAL_BLOCK_FINISH) return std::nullopt;
            at_ += given.size() - state_->avail_in;
            sum = {sum.size + text.size(), crc_of(text, sum.crc)};
            pass_on(text);
        }
        at_ -= std::max(state_->read_in_length, 0) / 8;  // it has read ahead
        return sum;
    }

    std::optional<Checksum> take_trailer() {
        const std::string_view bytes = take(kTrailerBytes);
        if (bytes.size() < kTrailerBytes) return std::nullopt;
        return Checksum{from_little_endian(bytes.substr(4)), static_cast<uint32_t>(from_little_endian(bytes))};
    }

private:
    static uint8_t* as_bytes(const char* data) { return reinterpret_cast<uint8_t*>(const_cast<char*>(data)); }

    /// The next `least` bytes or more, up to `most`. Fewer at the end of the input.
    std::string_view peek(uint64_t least, uint64_t most = 0) {
        least = std::min(least, left());
        if (at_ < buffer_at_ || at_ + least > buffer_at_ + buffer_.size()) {
            buffer_ = input_.read(at_, std::min(kDeflatedBlock, left()));
            buffer_at_ = at_;
        }
        return std::string_view(buffer_).substr(at_ - buffer_at_, std::max(least, most));
    }

    std::string_view take(uint64_t count) {
        const std::string_view bytes = peek(count);
        at_ += bytes.size();
        return bytes;
    }

    void pass_on(std::string_view text) {
        const size_t kept = std::min(text.size(), kWindowBytes);
        window_.erase(0, kept).append(text.substr(text.size() - kept));
        sink_(text);
    }

    const Text& input_;
    std::string& window_;
    const std::function<void(std::string_view)>& sink_;
    uint64_t at_ = 0;
    uint64_t buffer_at_ = 0;
    std::string buffer_;
    std::unique_ptr<inflate_state> state_ = std::make_unique_for_overwrite<inflate_state>();
    std::unique_ptr<char[]> output_ = std::make_unique_for_overwrite<char[]>(kInflatedBlock);
};

}  // namespace

std::optional<RangeSums> inflate_range(const Text& bytes, const RangeEnds& ends, std::string& window,
                                       const std::function<void(std::string_view)>& sink) {
    if (bytes.size == 0) return std::nullopt;
    const Text input = ends.kept_bits ? with_last_block(bytes, *ends.kept_bits) : bytes;
    Inflater inflater(input, window, sink);
    RangeSums sums;
    for (bool is_within = ends.skipped_bits.has_value();; is_within = false) {
        if (!is_within && !inflater.skip_header()) return std::nullopt;
        const std::optional<Checksum> text = inflater.inflate_blocks(is_within ? ends.skipped_bits.value_or(0) : 0);
        if (!text) return std::nullopt;
        if (ends.kept_bits && inflater.left() == 0) {
            (sums.trailer ? sums.last : sums.first) = *text;
            return sums;
        }
        const std::optional<Checksum> trailer = inflater.take_trailer();
        if (!trailer || (!is_within && !states(*trailer, *text))) return std::nullopt;
        if (!sums.trailer) sums = {*text, trailer};
        if (!ends.kept_bits && inflater.left() == 0) return sums;
    }
}

std::string inflated_start(const Text& file, uint64_t size) {
    std::string text;
    std::string window;
    inflate_range({std::min(file.size, size), file.read}, {}, window, [&](std::string_view more) { text += more; });
    return text;
}

bool GzipChecks::add(const RangeSums& sums) {
    const auto crc = crc32_combine(open_.crc, sums.first.crc, static_cast<z_off_t>(sums.first.size));
    open_ = {open_.size + sums.first.size, static_cast<uint32_t>(crc)};
    return !sums.trailer || states(*sums.trailer, std::exchange(open_, sums.last));
}

}  // namespace kq::split
