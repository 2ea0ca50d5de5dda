#pragma once

#include <span>
#include <string>

#include "plan/stage.hpp"
#include "split/stored_file.hpp"

namespace kq::takeover {

/// Runs a stage that has a Division on the start of its real files. That fills in its measures, or else gives it a
/// reason. Returns a sample of its output.
std::string run_on_first_files(plan::Stage& stage, std::span<const split::StoredFile> files);

/// The most stored bytes that one part must have, going by the largest of the files.
uint64_t largest_part_of(const plan::Stage& stage, std::span<const split::StoredFile> files,
                         const plan::Options& options);

}  // namespace kq::takeover
