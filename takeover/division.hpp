#pragma once

#include <optional>

#include "takeover/input.hpp"

namespace kq::takeover {

/// The place among these stages of the one whose files may be divided: the first, or a decompressor behind a `cat`.
std::optional<size_t> divisible_stage(HeldStages stages);

/// Finds that stage's files and its law over them, and surveys it. With a refusal there is no source.
OpenedInput open_divided(Services& services, HeldStages stages, size_t stage);

}  // namespace kq::takeover
