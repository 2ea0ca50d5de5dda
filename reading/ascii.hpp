#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "reading/findings.hpp"

/// Whether a program's text leaves room for running it in the C locale.
namespace kq::reading {

/// Whether it is ASCII, and has no escape or bracket that could stand for another character or for NUL.
bool keeps_to_ascii(std::string_view text);

/// The ranges in its brackets, if each is of digits or of letters of one case. What another holds, above all when
/// case is ignored, depends on the locale.
std::optional<std::vector<std::string>> plain_ranges(std::string_view text);

/// For a program that only matches and rewrites text by the POSIX regexes that stand in `text`.
void read_locale_use(std::string_view text, Findings& findings);

}  // namespace kq::reading
