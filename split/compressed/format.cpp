#include "split/compressed/format.hpp"

#include <algorithm>

#include "split/compressed/bytes.hpp"
#include "split/compressed/bzip2.hpp"
#include "split/compressed/xz.hpp"

namespace kq::split {
namespace {

using namespace std::string_literals;

constexpr std::string_view kGzipMagic = "\x1f\x8b\x08";
constexpr std::string_view kZstdMagic = "\x28\xb5\x2f\xfd";
constexpr uint64_t kTellingBytes = 16;  // of a member's start
constexpr size_t kRawBlock = 60000;     // fits in a block of each format

bool starts_bgzf(std::string_view start) {
    return start.size() >= kTellingBytes && (start[3] & 4) != 0 && start.substr(12, 2) == "BC";
}

/// Three bytes of magic turn up by chance every 16 MB, so the header's other fields must be usual ones too.
bool looks_like_gzip(std::string_view start, bool must_be_bgzf) {
    const auto byte = [&](size_t at) { return static_cast<uint8_t>(start[at]); };
    const bool is_usual = byte(3) < 32 && (byte(8) & ~6) == 0 && (byte(9) <= 13 || byte(9) == 255);
    return is_usual && (!must_be_bgzf || starts_bgzf(start));
}

bool is_skippable_frame(std::string_view start) {
    return (from_little_endian(start.substr(0, 4)) & ~uint64_t{15}) == 0x184d2a50;
}

/// Four bytes of magic turn up by chance every 4 GB, so the frame's first blocks must follow one from another too.
bool looks_like_zstd(const Text& file, uint64_t at) {
    constexpr int kTellingBlocks = 8;
    constexpr uint64_t kLargestBlock = 128 << 10;
    constexpr unsigned kRepeated = 1;
    constexpr unsigned kReserved = 3;
    const auto number = [&](uint64_t offset, uint64_t size) {
        return from_little_endian(file.read(offset, std::min(size, file.size - offset)));
    };
    const uint64_t flags = number(at + 4, 1);
    const bool has_window = (flags & 32) == 0;
    const uint64_t size_bytes = flags >> 6 != 0 ? 1U << (flags >> 6) : (has_window ? 0 : 1);
    at += 5 + (has_window ? 1 : 0) + (1U << (flags & 3)) / 2 + size_bytes;
    for (int block = 0; block < kTellingBlocks; ++block) {
        if ((flags & 8) != 0 || at + 3 > file.size) return false;
        const uint64_t header = number(at, 3);
        const uint64_t kind = header >> 1 & 3;
        if (kind == kReserved || header >> 3 > kLargestBlock) return false;
        at += 3 + (kind == kRepeated ? 1 : header >> 3);
        if ((header & 1) == 0) continue;
        at += flags & 4;  // its checksum
        if (at + 4 > file.size) return at == file.size;
        const std::string next = file.read(at, 4);
        return next == kZstdMagic || is_skippable_frame(next);
    }
    return true;
}

/// Deflate's blocks without compression, and then gzip's trailer.
std::string gzip_body(std::string_view text) {
    std::string body;
    for (size_t at = 0; at == 0 || at < text.size(); at += kRawBlock) {
        const std::string_view block = text.substr(at, kRawBlock);
        body += little_endian(at + kRawBlock >= text.size() ? 1 : 0, 1) + little_endian(block.size(), 2) +
                little_endian(~block.size(), 2);
        body += block;
    }
    return body + little_endian(crc_of(text), 4) + little_endian(text.size(), 4);
}

std::string bgzf_of(std::string_view text) {
    const std::string header = "\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0"s;
    const auto member = [&](const std::string& body) {
        return header + little_endian(header.size() + body.size() + 1, 2) + body;
    };
    std::string file;
    for (size_t at = 0; at < text.size(); at += kRawBlock) file += member(gzip_body(text.substr(at, kRawBlock)));
    return file + member("\x03"s + std::string(9, '\0'));  // readers look for this very member at the end
}

std::string zstd_of(std::string_view text) {
    std::string frame = std::string(kZstdMagic) + "\0\x38"s;  // no options, and a window of 128 KiB
    for (size_t at = 0; at == 0 || at < text.size(); at += kRawBlock) {
        const std::string_view block = text.substr(at, kRawBlock);
        frame += little_endian(block.size() << 3 | (at + kRawBlock >= text.size() ? 1 : 0), 3);
        frame += block;
    }
    return frame;
}

}  // namespace

Format format_of(const Text& file) {
    const std::string start = file.read(0, std::min(file.size, kTellingBytes));
    if (start.starts_with(kGzipMagic)) return Format::Gzip;
    if (start.starts_with(kZstdMagic) || is_skippable_frame(start)) return Format::Zstd;
    if (start.starts_with(kXzMagic)) return Format::Xz;
    return starts_bzip2_stream(start) ? Format::Bzip2 : Format::Other;
}

std::string encoded(Format format, std::string_view text) {
    switch (format) {
        case Format::Gzip: return bgzf_of(text);
        case Format::Zstd: return zstd_of(text);
        case Format::Xz: return xz_of(text);
        case Format::Bzip2: return bzip2_of(text);
        case Format::Other: break;
    }
    return std::string(text);
}

std::string gzipped(std::string_view text) {
    return std::string(kGzipMagic) + "\0\0\0\0\0\0\x03"s + gzip_body(text);
}

bool is_bgzf(const Text& file) {
    return starts_bgzf(file.read(0, std::min(file.size, kTellingBytes)));
}

uint64_t next_member(const Text& file, Format format, uint64_t from, uint64_t until) {
    constexpr uint64_t kLook = 64 << 10;
    const std::string_view magic = format == Format::Gzip ? kGzipMagic : kZstdMagic;
    // A program that starts on BGZF may accept nothing else behind it.
    const bool must_be_bgzf = is_bgzf(file);
    for (; from < std::min(until, file.size); from += kLook) {
        const std::string bytes = file.read(from, std::min(kLook + kTellingBytes, file.size - from));
        for (size_t at = bytes.find(magic); at < std::min(kLook, until - from); at = bytes.find(magic, at + 1)) {
            const std::string_view start = std::string_view(bytes).substr(at, kTellingBytes);
            if (start.size() < kTellingBytes) break;
            if (format == Format::Gzip ? looks_like_gzip(start, must_be_bgzf) : looks_like_zstd(file, from + at))
                return from + at;
        }
    }
    return until;
}

}  // namespace kq::split
