#include "combine/tally.hpp"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <array>
#include <bit>
#include <charconv>
#include <cstring>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace kq::combine {
namespace {

constexpr int kFirstBits = 12;
constexpr size_t kShort = sizeof(uint64_t);
constexpr size_t kStride = 64;
constexpr size_t kCachedSlots = 1 << 14;

/// One bit for each newline among the first `size` bytes, at most kStride.
uint64_t newline_bits(const char* bytes, size_t size) {
    uint64_t bits = 0;
#ifdef __SSE2__
    if (size >= kStride) {
        for (size_t i = 0; i < kStride; i += 16) {
            const __m128i block = _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + i));
            bits |= static_cast<uint64_t>(_mm_movemask_epi8(_mm_cmpeq_epi8(block, _mm_set1_epi8('\n')))) << i;
        }
        return bits;
    }
#endif
    for (size_t i = 0; i < std::min(size, kStride); ++i) bits |= static_cast<uint64_t>(bytes[i] == '\n') << i;
    return bits;
}

/// `limit` is where readable memory ends.
inline uint64_t key_of(std::string_view line, const char* limit) {
    if (line.size() > kShort) return XXH3_64bits(line.data(), line.size());
    uint64_t key = 0;
    if (std::endian::native == std::endian::little && line.data() + kShort <= limit) {
        std::memcpy(&key, line.data(), kShort);
        return key & (~0ULL >> (64 - 8 * line.size()));
    }
    std::memcpy(&key, line.data(), line.size());
    return key;
}

}  // namespace

Tally::Tally() : cells_(1U << kFirstBits), shift_(64 - kFirstBits) {}

inline size_t Tally::home_of(uint64_t key) const {
    return ((key ^ (key >> 29)) * 0x9e3779b97f4a7c15ULL) >> shift_;
}

inline size_t Tally::find(std::string_view line, uint64_t key) const {
    for (size_t at = home_of(key);; at = (at + 1) & (cells_.size() - 1)) {
        const Cell& cell = cells_[at];
        if (cell.key == key && cell.length == line.size() &&
            (line.size() <= kShort || std::memcmp(text_.data() + starts_[cell.index], line.data(), line.size()) == 0)) {
            return at;
        }
        if (cell.length == 0) return at;
    }
}

/// Lines go in batches, so that the cache misses of a batch overlap.
template <class Visit>
void Tally::for_each_line(std::string_view lines, Visit visit) const {
    struct HashedLine {
        std::string_view line;
        uint64_t key;
    };
    std::array<HashedLine, 2 * kStride + 1> batch;
    size_t waiting = 0;
    const char* const limit = lines.data() + lines.size();
    const char* start = lines.data();
    const auto queue = [&](const char* end) {
        const std::string_view line(start, end - start);
        const uint64_t key = key_of(line, limit);
        __builtin_prefetch(&cells_[home_of(key)]);
        batch[waiting++] = {line, key};
        start = end;
    };
    const auto settle = [&] {
        const std::span pending(batch.data(), waiting);
        // In a table that has outgrown the cache, the cell leads to two more misses, and those to a third.
        if (cells_.size() > kCachedSlots) {
            for (const HashedLine& one : pending) {
                const Cell& cell = cells_[home_of(one.key)];
                if (cell.key != one.key) continue;
                __builtin_prefetch(counts_.data() + cell.index);
                if (one.line.size() > kShort) __builtin_prefetch(starts_.data() + cell.index);
            }
            for (const HashedLine& one : pending) {
                const Cell& cell = cells_[home_of(one.key)];
                if (cell.key == one.key && cell.length > kShort) __builtin_prefetch(text_.data() + starts_[cell.index]);
            }
        }
        for (const auto& [line, key] : pending) visit(line, key);
        waiting = 0;
    };
    for (size_t at = 0; at < lines.size(); at += kStride) {
        const char* const block = lines.data() + at;
        for (uint64_t bits = newline_bits(block, limit - block); bits != 0; bits &= bits - 1) {
            queue(block + std::countr_zero(bits) + 1);
        }
        if (waiting >= kStride) settle();
    }
    if (start != limit) queue(limit);
    settle();
}

inline void Tally::add(std::string_view line, uint64_t key, uint64_t count) {
    const size_t at = find(line, key);
    if (cells_[at].length != 0) {
        counts_[cells_[at].index] += count;
    } else {
        insert(at, line, key, count);
    }
}

void Tally::add_lines(std::string_view lines) {
    for_each_line(lines, [this](std::string_view line, uint64_t key) { add(line, key, 1); });
}

size_t Tally::add_counted(std::string_view lines, std::span<const uint64_t> counts) {
    size_t next = 0;
    for_each_line(lines, [&](std::string_view line, uint64_t key) { add(line, key, counts[next++]); });
    return next;
}

std::vector<uint64_t> Tally::counts_of(std::string_view lines) const {
    std::vector<uint64_t> counts;
    for_each_line(lines, [&](std::string_view line, uint64_t key) {
        const Cell& cell = cells_[find(line, key)];
        counts.push_back(cell.length == 0 ? 0 : counts_[cell.index]);
    });
    return counts;
}

uint64_t Tally::memory_bytes() const {
    return cells_.size() * sizeof(Cell) + text_.size() + counts_.size() * (sizeof(uint64_t) + sizeof(uint32_t));
}

void Tally::insert(size_t cell, std::string_view line, uint64_t key, uint64_t count) {
    cells_[cell] = {key, static_cast<uint32_t>(line.size()), static_cast<uint32_t>(counts_.size())};
    starts_.push_back(static_cast<uint32_t>(text_.size()));
    counts_.push_back(count);
    text_.append(line);
    if (counts_.size() * 2 > cells_.size()) grow();
}

void Tally::grow() {
    Array<Cell> old(cells_.size() * 2);
    old.swap(cells_);
    --shift_;
    for (const Cell& cell : old) {
        if (cell.length == 0) continue;
        size_t at = home_of(cell.key);
        while (cells_[at].length != 0) at = (at + 1) & (cells_.size() - 1);
        cells_[at] = cell;
    }
}

bool append_recounted(std::string_view counted, std::string_view line, uint64_t count, std::string& out) {
    const size_t padding = counted.find_first_not_of(' ');
    if (padding == std::string_view::npos || counted[padding] != '1') return false;
    if (counted.size() != padding + 2 + line.size() || !counted.ends_with(line)) return false;
    std::array<char, 20> digits;
    const size_t width = std::to_chars(digits.begin(), digits.end(), count).ptr - digits.data();
    out.append(padding + 1 - std::min(width, padding + 1), ' ');
    out.append(digits.data(), width);
    out.append(counted.substr(padding + 1));
    return true;
}

void append_repeated(std::string_view line, uint64_t count, std::string& out) {
    if (count == 0) return;
    const size_t start = out.size();
    const size_t end = start + line.size() * count;
    for (out += line; out.size() < end;) out.append(out, start, std::min(out.size() - start, end - out.size()));
}

}  // namespace kq::combine
