// A range is traced by inflating it twice, behind two invented windows that differ at every place. A byte that comes
// out the same both times is the range's own. Any other was copied from the window, and its two values spell the place.
#include "split/compressed/guesses.hpp"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "os/error.hpp"

namespace kq::split {
namespace {

constexpr uint64_t kLongestBlockHeader = 600;

static_assert(std::endian::native == std::endian::little);

/// At least 57 bits, the lowest first. Eight bytes must follow.
uint64_t low_bits_at(const char* bytes, uint64_t bit) {
    uint64_t value = 0;
    std::memcpy(&value, bytes + bit / 8, sizeof value);
    return value >> (bit % 8);
}

/// Whether a header's counts are in range, and the code for its code lengths is complete. One bit in thousands passes.
bool may_start_block(const char* bytes, uint64_t bit) {
    constexpr unsigned kNotLastAndDynamic = 4;
    constexpr unsigned kWholeCode = 128;
    static const auto share_of_four = [] {
        std::array<uint16_t, 1 << 12> shares{};
        for (unsigned lengths = 0; lengths < shares.size(); ++lengths) {
            for (unsigned rest = lengths; rest != 0; rest >>= 3)
                shares[lengths] += (kWholeCode >> (rest & 7)) % kWholeCode;
        }
        return shares;
    }();
    const uint64_t head = low_bits_at(bytes, bit);
    if ((head & 7) != kNotLastAndDynamic || (head >> 3 & 31) > 29 || (head >> 8 & 31) > 29) return false;
    const uint64_t lengths = low_bits_at(bytes, bit + 17) & ((uint64_t{1} << 3 * ((head >> 13 & 15) + 4)) - 1);
    unsigned share = 0;
    for (unsigned shift = 0; shift < 60; shift += 12) share += share_of_four[lengths >> shift & 0xfff];
    return share == kWholeCode;
}

/// Has zlib read a block's header. It is stricter than ISA-L, and can stop behind one.
class HeaderReader {
public:
    HeaderReader() {
        if (inflateInit2(&stream_, -MAX_WBITS) != Z_OK) throw os::Error("can't start zlib");
    }
    HeaderReader(const HeaderReader&) = delete;
    ~HeaderReader() { inflateEnd(&stream_); }

    bool accepts(char* bytes, unsigned skipped_bits) {
        constexpr int kBehindHeader = 256;
        Bytef unused = 0;
        inflateReset(&stream_);
        inflatePrime(&stream_, static_cast<int>(8 - skipped_bits), static_cast<uint8_t>(*bytes) >> skipped_bits);
        stream_.next_in = reinterpret_cast<Bytef*>(bytes + 1);
        stream_.avail_in = kLongestBlockHeader - 1;
        stream_.next_out = &unused;
        stream_.avail_out = 1;
        return inflate(&stream_, Z_TREES) == Z_OK && (stream_.data_type & kBehindHeader) != 0;
    }

private:
    z_stream stream_{};
};

}  // namespace

std::optional<uint64_t> guess_block_start(const Text& file, uint64_t from, uint64_t until) {
    constexpr uint64_t kLook = 32 << 10;
    HeaderReader reader;
    for (until = std::min(until, file.size); from < until; from += kLook) {
        std::string bytes = file.read(from, std::min(kLook + kLongestBlockHeader, file.size - from));
        bytes.resize(kLook + kLongestBlockHeader);
        for (uint64_t bit = 0, end = std::min(kLook, until - from) * 8; bit < end; ++bit) {
            if (may_start_block(bytes.data(), bit) && reader.accepts(&bytes[bit / 8], bit % 8)) return from * 8 + bit;
        }
    }
    return std::nullopt;
}

std::string WindowTrace::applied_to(const std::string& window) const {
    std::string next = low;
    for (size_t i = 0; i < next.size(); ++i) {
        const auto apart = static_cast<uint8_t>(high.at(i) - low[i]);
        if (apart != 0) next[i] = window.at((apart - 1) << 8 | static_cast<uint8_t>(low[i]));
    }
    return next;
}

std::optional<WindowTrace> trace_window(const Text& bytes, const RangeEnds& ends) {
    WindowTrace trace;
    for (size_t place = 0; place < kWindowBytes; ++place) {
        trace.low += static_cast<char>(place);
        trace.high += static_cast<char>(place + (place >> 8) + 1);
    }
    const auto inflates = [&](std::string& window) { return inflate_range(bytes, ends, window, [](auto) {}); };
    return inflates(trace.low) && inflates(trace.high) ? std::optional(std::move(trace)) : std::nullopt;
}

}  // namespace kq::split
