#include "split/compressed/xz.hpp"

#include <algorithm>
#include <optional>

#include "split/compressed/bytes.hpp"

namespace kq::split {
namespace {

constexpr uint64_t kXzEdgeBytes = 12;  // of a stream's header, and of its footer
constexpr uint64_t kLargestXzIndex = 16 << 20;

std::string varint(uint64_t value) {
    std::string bytes;
    for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(value | 0x80);
    return bytes + static_cast<char>(value);
}

uint64_t take_varint(std::string_view& bytes) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 63 && !bytes.empty(); shift += 7) {
        const auto byte = static_cast<uint8_t>(bytes.front());
        bytes.remove_prefix(1);
        value |= uint64_t{byte & 0x7fU} << shift;
        if (byte < 0x80) break;
    }
    return value;
}

std::string padded(std::string bytes) {
    bytes.resize((bytes.size() + 3) / 4 * 4);
    return bytes;
}

std::string with_crc(const std::string& bytes) {
    return bytes + little_endian(crc_of(bytes), 4);
}

/// Adds the blocks of the stream that ends at `end`, the last first, and returns where it starts. The index is read
/// loosely, and then written again: that must give the file's own bytes, with their checksums.
std::optional<uint64_t> add_stream_before(const Text& file, uint64_t end, std::vector<XzBlock>& all) {
    if (end < 2 * kXzEdgeBytes) return std::nullopt;
    const std::string footer = file.read(end - kXzEdgeBytes, kXzEdgeBytes);
    if (footer.size() != kXzEdgeBytes) return std::nullopt;
    const uint64_t index_size = (from_little_endian(footer.substr(4, 4)) + 1) * 4;
    if (index_size > std::min(kLargestXzIndex, end - 2 * kXzEdgeBytes)) return std::nullopt;
    const auto check = static_cast<uint8_t>(footer[9]);
    uint64_t start = end - kXzEdgeBytes - index_size;
    const std::string ending = file.read(start, end - start);

    std::string_view rest = ending;
    take_varint(rest);
    std::vector<XzBlock> blocks;
    for (uint64_t count = take_varint(rest); count > 0 && !rest.empty(); --count) {
        blocks.push_back({.unpadded_size = take_varint(rest), .text_size = take_varint(rest), .check = check});
    }
    if (ending != xz_ending(blocks, check)) return std::nullopt;
    for (auto block = blocks.rbegin(); block != blocks.rend(); ++block) {
        if (block->unpadded_size == 0 || block->end() > start - kXzEdgeBytes) return std::nullopt;
        block->offset = start -= block->end();
        all.push_back(*block);
    }
    start -= kXzEdgeBytes;
    return file.read(start, kXzEdgeBytes) == xz_header(check) ? std::optional(start) : std::nullopt;
}

}  // namespace

std::vector<XzBlock> xz_blocks(const Text& file) {
    std::vector<XzBlock> blocks;
    for (std::optional<uint64_t> end = file.size; end != 0;) {
        end = add_stream_before(file, *end, blocks);
        if (!end) return {};
    }
    std::ranges::reverse(blocks);
    return blocks;
}

std::string xz_header(uint8_t check) {
    return std::string(kXzMagic) + with_crc(little_endian(check << 8, 2));
}

std::string xz_ending(std::span<const XzBlock> blocks, uint8_t check) {
    std::string index = varint(0) + varint(blocks.size());
    for (const XzBlock& block : blocks) index += varint(block.unpadded_size) + varint(block.text_size);
    index = with_crc(padded(index));
    const std::string fields = little_endian(index.size() / 4 - 1, 4) + little_endian(check << 8, 2);
    return index + little_endian(crc_of(fields), 4) + fields + "YZ";
}

std::string xz_of(std::string_view text) {
    constexpr uint8_t kCrc32 = 1;
    constexpr size_t kChunk = 1 << 16;
    std::string block = with_crc(padded({2, 0, 0x21, 1, 8}));  // one filter: LZMA2, with a dictionary of 64 KiB
    for (size_t at = 0; at < text.size(); at += kChunk) {
        const std::string_view chunk = text.substr(at, kChunk);
        const std::string size = little_endian(chunk.size() - 1, 2);
        block += {at == 0 ? '\1' : '\2', size[1], size[0]};
        block += chunk;
    }
    block += '\0';
    const XzBlock sizes{.unpadded_size = block.size() + 4, .text_size = text.size()};
    return xz_header(kCrc32) + padded(block) + little_endian(crc_of(text), 4) + xz_ending({&sizes, 1}, kCrc32);
}

}  // namespace kq::split
