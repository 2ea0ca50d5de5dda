#pragma once

#include <vector>

#include "plan/stage.hpp"

/// Which seams are audited. Every seam of a program that isn't read is; of any other, a sample will do.
namespace kq::plan {

/// Past the last stage that the audit of a seam runs; the segment's first stage if it runs none. Seams count from 0,
/// and `piece_bytes` is the size of the piece in front of this one.
uint32_t audited_end(const std::vector<Stage>& stages, const Segment& segment, uint64_t seam, uint64_t piece_bytes);

/// Whether all of the stage's seams are audited. Only then may a seam that fails move: else others may be as bad.
bool audits_every_seam(const Stage& stage, uint64_t piece_bytes);

}  // namespace kq::plan
