#pragma once

#include "takeover/held_stage.hpp"

/// Finds out, for each stage by itself, where its input may be taken from.
namespace kq::takeover {

/// Guesses which files it is given. Unless those are to be divided before anything else is tried, it also calls
/// inspect_as_filter().
void inspect(Services& services, HeldStage& stage);

/// Probes whether it is a filter of one stream, and sets its inspection.
void inspect_as_filter(Services& services, HeldStage& stage);

}  // namespace kq::takeover
