#pragma once

#include <vector>

#include "plan/graph.hpp"

/// How a stage's files are divided into parts.
namespace kq::plan {

/// The most files that one run is given. Each may need a descriptor.
inline constexpr size_t kMostFilesInGroup = 128;

/// Opening a file costs about as much as working on this many bytes.
inline constexpr uint64_t kBytesPerOpen = 2 << 10;

/// How far to look for the next member of a compressed file, before the rest is taken for one.
inline constexpr uint64_t kFarthestMember = 16 << 20;

/// Whether the library reads the stage's gzip files.
bool inflates(const Stage& stage, const Options& options);

/// Why the stage is best left to run on all of its files at once.
Reason objection_to_parts(const Stage& stage, const Input& input, const Options& options);

/// `next` is the segment that takes its output, if the job has one.
Divide divide_for(const std::vector<Stage>& stages, uint32_t stage, const Segment* next, const Input& input,
                  const Options& options);

/// Has a Cut keep the text of each part in one piece, on the rank that made it.
void keep_parts_whole(Cut& cut, const Divide& divide, const std::vector<Stage>& stages, const Segment& segment);

}  // namespace kq::plan
