#include "split/compressed/bzip2.hpp"

#include <bzlib.h>

#include <algorithm>
#include <bit>
#include <bitset>

#include <utility>
#include "os/error.hpp"

namespace kq::split {
namespace {

constexpr uint64_t kBlockMark = 0x314159265359;
constexpr uint64_t kEndMark = 0x177245385090;
constexpr unsigned kMarkBits = 48;
constexpr unsigned kCrcBits = 32;
constexpr uint64_t kMarkReach = 24;               // bytes: an end, its CRC, and the next stream's header and mark
constexpr uint64_t kLargestBzip2Block = 3 << 20;  // 900,000 symbols of 20 bits, and their tables

/// Up to 56 bits, the highest first. Past the end there are zeros.
uint64_t bits_at(std::string_view bytes, uint64_t bit, unsigned count) {
    uint64_t value = 0;
    for (uint64_t at = bit / 8; at < bit / 8 + 8; ++at) {
        value = value << 8 | (at < bytes.size() ? static_cast<uint8_t>(bytes[at]) : 0);
    }
    return value << (bit % 8) >> (64 - count);
}

bool is_bzip2_mark(uint64_t bits) {
    return bits == kBlockMark || bits == kEndMark;
}

/// Adds the bits at which marks start in the bytes [from, until).
void find_marks(std::string_view bytes, uint64_t from, uint64_t until, std::vector<uint64_t>& found) {
    // Wherever in a byte a mark starts, it fills the next two.
    static const std::bitset<1 << 16> may_follow = [] {
        std::bitset<1 << 16> pairs;
        for (unsigned shift = 0; shift < 8; ++shift) {
            for (const uint64_t mark : {kBlockMark, kEndMark}) pairs.set(mark >> (24 + shift) & 0xffff);
        }
        return pairs;
    }();
    for (uint64_t at = from; at < until && at + 2 < bytes.size(); ++at) {
        if (!may_follow[static_cast<uint8_t>(bytes[at + 1]) << 8 | static_cast<uint8_t>(bytes[at + 2])]) continue;
        for (uint64_t bit = at * 8; bit < at * 8 + 8; ++bit) {
            if (is_bzip2_mark(bits_at(bytes, bit, kMarkBits))) found.push_back(bit);
        }
    }
}

class BitWriter {
public:
    explicit BitWriter(std::string start) : bytes_(std::move(start)) {}

    /// Up to 56 bits.
    void add(uint64_t value, unsigned count) {
        held_ = held_ << count | value;
        for (count_ += count; count_ >= 8; count_ -= 8) bytes_ += static_cast<char>(held_ >> (count_ - 8));
    }

    void copy(std::string_view from, uint64_t bit, uint64_t end) {
        while (bit < end) {
            const auto count = static_cast<unsigned>(std::min<uint64_t>(end - bit, 56));
            add(bits_at(from, bit, count), count);
            bit += count;
        }
    }

    std::string finish() {
        add(0, 7);
        return std::move(bytes_);
    }

private:
    std::string bytes_;
    uint64_t held_ = 0;
    unsigned count_ = 0;
};

uint32_t stream_crc_with(uint32_t before, uint32_t block) {
    return std::rotl(before, 1) ^ block;
}

}  // namespace

bool starts_bzip2_stream(std::string_view bytes) {
    return bytes.size() >= 10 && bytes.starts_with("BZh") && bytes[3] >= '1' && bytes[3] <= '9' &&
           is_bzip2_mark(bits_at(bytes, 32, kMarkBits));
}

std::optional<Bzip2Part> bzip2_part(const Text& rest, uint64_t size, char level) {
    constexpr uint64_t kLook = 128 << 10;
    std::string bytes;
    std::vector<uint64_t> bits;
    uint64_t searched = 0;
    const auto search_to = [&](uint64_t end) {
        bytes += rest.read(bytes.size(), std::min(end + kMarkReach, rest.size) - bytes.size());
        find_marks(bytes, std::exchange(searched, end), end, bits);
    };
    search_to(size);
    const size_t count = bits.size();
    // The last block ends at the first mark of a later part.
    while (count > 0 && bits.size() == count && searched < std::min(rest.size, size + kLargestBzip2Block)) {
        search_to(searched + kLook);
    }

    Bzip2Part part;
    BitWriter writer({'B', 'Z', 'h', level});
    std::optional<uint32_t> crc;
    for (size_t i = 0; i < count; ++i) {
        Bzip2Mark& mark = part.marks.emplace_back();
        mark.crc = static_cast<uint32_t>(bits_at(bytes, bits[i] + kMarkBits, kCrcBits));
        if (bits_at(bytes, bits[i], kMarkBits) == kBlockMark) {
            if (i + 1 == bits.size()) return std::nullopt;
            writer.copy(bytes, bits[i], bits[i + 1]);
            crc = stream_crc_with(crc.value_or(0), mark.crc);
            continue;
        }
        const uint64_t end = (bits[i] + kMarkBits + kCrcBits + 7) / 8;
        const std::string_view next = std::string_view(bytes).substr(std::min<uint64_t>(end, bytes.size()));
        if (end != rest.size && (!starts_bzip2_stream(next) || next[3] != level)) return std::nullopt;
        mark.kind = end == rest.size ? Bzip2Mark::Kind::EndOfFile : Bzip2Mark::Kind::EndOfStream;
    }
    if (!crc) return part;
    writer.add(kEndMark, kMarkBits);
    writer.add(*crc, kCrcBits);
    part.stream = writer.finish();
    return part;
}

bool Bzip2Checks::add(const std::vector<Bzip2Mark>& marks) {
    for (const Bzip2Mark& mark : marks) {
        has_ended_ = mark.kind == Bzip2Mark::Kind::EndOfFile;
        if (mark.kind == Bzip2Mark::Kind::Block) {
            crc_ = stream_crc_with(crc_, mark.crc);
        } else if (std::exchange(crc_, 0) != mark.crc) {
            return false;
        }
    }
    return true;
}

std::string bzip2_of(std::string_view text) {
    std::string source(text);
    std::string stream(text.size() + text.size() / 64 + 1024, '\0');
    auto size = static_cast<unsigned>(stream.size());
    if (BZ2_bzBuffToBuffCompress(stream.data(), &size, source.data(), source.size(), 1, 0, 0) != BZ_OK) {
        throw os::Error("can't make a bzip2 stream for a probe");
    }
    stream.resize(size);
    return stream;
}

}  // namespace kq::split
