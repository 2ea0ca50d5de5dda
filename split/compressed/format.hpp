#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "split/text.hpp"

/// Where a compressed file may be cut. A *member* is a run of its bytes that can be decoded without the others. All
/// that is found here is a proposal: only decoding confirms it.
namespace kq::split {

enum class Format : uint8_t { Other, Gzip, Zstd, Xz, Bzip2 };

/// Goes by a file's first bytes.
Format format_of(const Text& file);

/// A whole file of that format which decodes to `text`, for probes. For gzip it is BGZF, which more programs accept.
std::string encoded(Format format, std::string_view text);

/// The same as one ordinary gzip member.
std::string gzipped(std::string_view text);

/// Whether a gzip file starts with the small members that bgzip writes.
bool is_bgzf(const Text& file);

/// The first place in [from, until) that looks like the start of a gzip member or a zstd frame, or `until`.
uint64_t next_member(const Text& file, Format format, uint64_t from, uint64_t until);

}  // namespace kq::split
