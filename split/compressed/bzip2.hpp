#pragma once

#include <optional>
#include <string>
#include <vector>

#include "split/text.hpp"

/// A bzip2 stream is a header, some blocks, and an end. Each block and the end start with a *mark* of 48 bits, at any
/// bit of a byte, and then a CRC. The end's CRC is made from those of the blocks.
namespace kq::split {

struct Bzip2Mark {
    enum class Kind : uint8_t { Block, EndOfStream, EndOfFile };

    Kind kind = Kind::Block;
    uint32_t crc = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(kind, crc);
    }
};

struct Bzip2Part {
    std::string stream;  ///< its blocks as a file of their own; empty if it has none
    std::vector<Bzip2Mark> marks;
};

/// Whether the bytes start with a header and a mark.
bool starts_bzip2_stream(std::string_view bytes);

/// The blocks whose marks start in the first `size` bytes of `rest`, which reaches to the end of the file. `level` is
/// the digit in the file's header. Nothing if a block has no end, or a stream is followed by anything but another of
/// that level.
std::optional<Bzip2Part> bzip2_part(const Text& rest, uint64_t size, char level);

/// Checks the CRCs of a file's streams, which no part can do by itself.
class Bzip2Checks {
public:
    /// Call it for each part in turn. Returns false if a stream's CRC is wrong.
    bool add(const std::vector<Bzip2Mark>& marks);
    bool has_ended() const { return has_ended_; }

private:
    uint32_t crc_ = 0;
    bool has_ended_ = false;
};

/// A stream that holds `text`.
std::string bzip2_of(std::string_view text);

}  // namespace kq::split
