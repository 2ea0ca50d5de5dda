#pragma once

#include <optional>
#include <string>
#include <vector>

#include "combine/file_law.hpp"

namespace kq::synth {

/// How many of these names go into each batch of an xargs that fills its buffer. The user's own xargs says so, with an
/// `echo` of the same length in place of its command. Nothing if that can't be done. Unless `exactly`, the `echo` may
/// be a little longer.
std::optional<std::vector<size_t>> batch_sizes(const os::Command& xargs, const combine::FileCall& call,
                                               const std::vector<std::string>& names, bool exactly);

}  // namespace kq::synth
