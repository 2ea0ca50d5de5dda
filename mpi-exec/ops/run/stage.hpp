#pragma once

#include <string>

#include "mpi-exec/cluster/slot.hpp"

/// Runs one stage on some bytes, on a slot. Each of these throws TaskFailure if a guard fires.
namespace kq::exec {

struct Examined {
    combine::PlainLocale plain;  ///< the locale that suits the input
    uint64_t lines = 0;          ///< counted only if the stage's combiner needs them
};
/// Applies the stage's guard to its input.
Examined examine_input(Slot& slot, uint32_t stage, const LocalBytes& input);

LocalBytes run_stage(Slot& slot, uint32_t stage, const LocalBytes& input, combine::PlainLocale plain, StageRun& run);

/// Runs a stage on its input behind a context, and drops the context's own output if the law says so.
LocalBytes run_primed(Slot& slot, uint32_t stage, const std::string& context, const LocalBytes& input,
                      combine::PlainLocale plain, StageRun& run);

}  // namespace kq::exec
