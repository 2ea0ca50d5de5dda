#pragma once

#include <cstdint>
#include <string>

#include "split/text.hpp"

/// Samples of an input that a command can take for the real thing: they start where it does, and they are cut where
/// its records seem to start.
namespace kq::split {

/// The first `size` bytes or so, without a gap. It is longer where a header or a few records need that, and empty if
/// no line ends within a few megabytes.
std::string opening(const Text& text, uint64_t size);

/// About `size` bytes in all: the opening, and then runs from across the text, in order.
std::string spread_sample(const Text& text, uint64_t size);

}  // namespace kq::split
