#pragma once

#include <optional>

#include "synth/files/miniatures.hpp"

/// Probes of decompressors and compressors. Their names only suggest that these are worth making.
namespace kq::synth {

/// The law of a command that prints just the text of files with this format, under the names in `real`; else nothing.
std::optional<combine::FileLaw> probe_decoder(MiniatureRuns& runs, split::Format format, const Miniatures& real);

/// Whether the filter's own program, given -dc, makes of its outputs for two texts those two texts.
bool writes_members(Prober& prober);

}  // namespace kq::synth
