#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "combine/combiner.hpp"
#include "reading/reading.hpp"

namespace kq::synth {

using Candidates = std::vector<combine::Combiner>;

constexpr std::string_view kDelimiters = "\n\t ,";

/// The paper's candidates up to `size` in both argument orders: RecOp, StructOp and then RunOp, smaller ones first.
/// With a `witness`, an output whose first line isn't empty, most of those whose domain lacks it are never built.
Candidates all_candidates(int size, std::string_view delimiters,
                          std::optional<std::string_view> witness = std::nullopt);

/// Candidates beyond the paper's that suit the form of `witness`, and what the program may remember.
Candidates further_candidates(std::string_view witness, const reading::Reading& reading);

/// The paper's composite of plausible combiners: the first, and behind it those of its class that widen its domain.
combine::Combiner composite(const Candidates& plausible, const std::vector<std::string_view>& outputs);

}  // namespace kq::synth
