#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace kq::reading {

/// Awk is Extended with C's escapes, also inside brackets.
enum class Dialect : uint8_t { Fixed, Basic, Extended, Awk, Perl };

/// A few different strings that the pattern should match as whole lines. They are proposals: a pattern with
/// look-around or an anchor in its middle may not match them, and a malformed one gives whatever could be read.
std::vector<std::string> example_matches(std::string_view pattern, Dialect dialect);

}  // namespace kq::reading
