#pragma once

#include "synth/files/miniatures.hpp"

/// The law over operands: f(a b) = f(a) ++ f(b). Each of these throws Refusal if it doesn't hold.
namespace kq::synth {

/// `real` are miniatures of two or more of its files, and `format` is that of the first.
combine::FileLaw probe_operand_law(MiniatureRuns& runs, const Miniatures& real, split::Format format);

/// Checks a law that was found on other files.
void try_operand_law(MiniatureRuns& runs, const combine::FileLaw& law, const Miniatures& real);

/// Whether it prints the same to a terminal as to a file.
bool prints_files_alike_to_a_terminal(MiniatureRuns& runs, const Miniatures& real, split::Format format);

}  // namespace kq::synth
