#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "combine/stream.hpp"

/// The meaning of a combiner on two outputs, rule by rule as in the paper's appendix.
namespace kq::combine {

/// Whether `y` is in the legal domain L(g). Only its runner knows the domain of `rerun` and `merge`.
bool legal(const Combiner& g, std::string_view y);

/// g(y1, y2), or nothing if it isn't defined there.
std::optional<std::string> evaluate(const Combiner& g, const Partial& y1, const Partial& y2, const Runner& runner = {});

}  // namespace kq::combine
