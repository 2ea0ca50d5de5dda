#pragma once

#include <span>
#include <string>
#include <vector>

#include "split/text.hpp"

/// An xz stream is a header, some blocks, and an index of their sizes. Any run of its blocks becomes a stream again
/// when it is given a header and an index of its own.
namespace kq::split {

inline constexpr std::string_view kXzMagic{
    "\xfd"
    "7zXZ\0",
    6};

struct XzBlock {
    uint64_t offset = 0;
    uint64_t unpadded_size = 0;
    uint64_t text_size = 0;
    uint8_t check = 0;  ///< its stream's kind of checksum

    uint64_t end() const { return offset + (unpadded_size + 3) / 4 * 4; }
};

/// The blocks of all of a file's streams. None if any byte around them isn't as an encoder writes it.
std::vector<XzBlock> xz_blocks(const Text& file);

/// What goes in front of neighbouring blocks, and what goes behind them.
std::string xz_header(uint8_t check);
std::string xz_ending(std::span<const XzBlock> blocks, uint8_t check);

/// A stream that holds `text` without compression.
std::string xz_of(std::string_view text);

}  // namespace kq::split
