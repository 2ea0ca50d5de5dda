#pragma once

#include <string>

#include "synth/experiment.hpp"

namespace kq::synth {

/// Whether the combiner adds numbers over the whole input, and joins no others but constants.
bool only_adds(const combine::Combiner& combiner);

/// The largest magnitude among the numbers in an output.
double largest_number(std::string_view output);

/// Whether a law that takes minima or maxima also holds for numbers far outside those of the sample. On positive
/// numbers, the largest magnitude looks like the maximum. `records` are a few that the command takes behind `head`.
bool keeps_extremes(Prober& prober, const combine::Law& law, const std::string& head, const std::string& records);

/// For a program that isn't read and whose law adds: finds out what it adds, and how large a total it prints exactly,
/// and sets the guard accordingly. Throws Refusal if it adds values
/// that no guard can find.
void bound_totals(Prober& prober, combine::Law& law, const std::string& head, const std::string& records);

}  // namespace kq::synth
