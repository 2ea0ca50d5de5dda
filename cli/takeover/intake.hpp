#pragma once

#include <memory>

#include "cli/takeover/member.hpp"
#include "mpi-exec/source.hpp"

namespace kq::cli {

/// The input of a stage, of which nothing has been consumed.
struct Intake {
    Reason refusal;  ///< why it can't be split, and there is no source
    std::unique_ptr<exec::Source> source;
    plan::Input facts;
    std::string mark;  ///< tells this input from others, well enough to remember a setback by

    /// Null if the input is files.
    exec::StreamSource* stream() const { return dynamic_cast<exec::StreamSource*>(source.get()); }
};

/// Whether the command's input is too small, as far as shows without a probe and by `deadline` (as of os::now()).
bool has_little_input(const shell::StandIn& stand_in, uint64_t min_input, double deadline);

/// The size of the regular files among its arguments.
uint64_t bytes_named(const os::Command& command);

synth::Stdin stdin_of(const shell::StandIn& stand_in);

/// An operand whose name no longer leads to a file of the intake, so that a serial run would read something else.
std::optional<std::string> replaced_operand(const Member& member, const Intake& intake);

/// For a stream, this waits until enough has come to judge it by.
Intake open_input(Services& services, Members members);

}  // namespace kq::cli
