#pragma once

#include <string>

#include "split/text.hpp"

namespace kq::split {

/// The first few kilobytes of a file, made into a whole file of its kind where that can be done.
std::string miniature_of(const Text& file);

}  // namespace kq::split
