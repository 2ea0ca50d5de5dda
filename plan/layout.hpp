#pragma once

#include "plan/plan.hpp"

/// Turns segments into nodes.
namespace kq::plan {

/// The graph of all of the plan's segments.
Graph graph_of(const Plan& plan, const Input& input, const Options& options);

// What follows a Fold depends on how many lines turn out to be distinct, so it asks for these once it knows.

/// Runs one segment on a stream of `bytes`, or of an unknown size if that is 0.
Graph segment_graph(const Plan& plan, const Segment& segment, uint64_t bytes, const Options& options);
/// Runs a folded stage on the distinct lines of its input.
Graph distinct_lines_graph(const Plan& plan, uint32_t stage, uint64_t bytes, const Options& options);
/// Combines outputs of the stage, which are the graph's input.
Graph combining_graph(const Plan& plan, uint32_t stage);

}  // namespace kq::plan
