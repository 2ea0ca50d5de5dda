#pragma once

#include <optional>

#include "synth/files/miniatures.hpp"

/// Probes of decompressors and compressors. Their names only suggest that these are worth making.
namespace kq::synth {

/// The law of a command that prints just the text of files with this format and suffix; else nothing.
/// `several`: it must do so for more than one file at once.
std::optional<combine::FileLaw> probe_decoder(MiniatureRuns& runs, split::Format format, const std::string& suffix,
                                              bool several);

/// Whether the filter's own program, given -dc, makes of its outputs for two texts those two texts.
bool writes_members(Prober& prober);

}  // namespace kq::synth
