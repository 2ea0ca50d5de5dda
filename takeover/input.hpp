#pragma once

#include <memory>

#include "mpi-exec/ops/read.hpp"
#include "takeover/held_stage.hpp"
#include "takeover/survey.hpp"

namespace kq::takeover {

/// The input of a stage, of which nothing has been consumed.
struct OpenedInput {
    Reason refusal;  ///< why it can't be split, and there is no source
    std::unique_ptr<exec::Source> source;
    plan::Input facts;
    std::string signature;  ///< tells this input from others, well enough to remember a setback by

    bool is_stdin_file = false;  ///< so the job must move the offset of its first stage's stdin
    uint64_t files = 0;          ///< how many are divided, if that is known

    /// The stages up to one that is divided, which have been surveyed, and a sample of what that prints.
    std::vector<SurveyedStage> front;
    std::string front_sample;

    /// Null if the input is files.
    exec::TakenSource* stream() const { return dynamic_cast<exec::TakenSource*>(source.get()); }
};

/// Whether the command's input is too small, as far as shows without a probe and by `deadline` (as of os::now()).
bool has_little_input(const shell::StandIn& stand_in, const plan::Options& options, double deadline);

/// The size of the regular files among its arguments.
uint64_t bytes_named(const os::Command& command);

synth::Stdin stdin_of(const shell::StandIn& stand_in);

/// An operand whose name no longer leads to the file that was opened, so that a serial run would read something else.
std::optional<std::string> replaced_operand(const HeldStage& stage, const OpenedInput& input);

/// For a stream, this waits until enough has come to judge it by.
OpenedInput open_input(Services& services, HeldStages stages);

}  // namespace kq::takeover
