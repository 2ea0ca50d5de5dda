#pragma once

#include <future>

#include "mpi-exec/ops/read.hpp"
#include "mpi-exec/ops/write/outlet.hpp"
#include "takeover/held_stage.hpp"

namespace kq::takeover {

/// Whether the stand-in has been killed.
bool is_gone(const HeldStage& stage);

/// One serial run of stages that a job has worked on, from the start of their input. Bash's own processes run it, so
/// its messages and statuses are the real ones. Call release(), or else repeat_output() and then pass_rest_on().
class SerialRun {
public:
    /// `stream` is null if the input is files.
    SerialRun(HeldStages stages, exec::TakenSource* stream);
    ~SerialRun();

    /// The stages run as they are.
    void release();

    /// Starts the stages, and drops as much of their output as the job wrote. Returns whether it was the same.
    bool repeat_output(const exec::Outlet& outlet);

    /// Whether there is no more output.
    bool has_ended();

    /// Drops any further output, and waits for the stages.
    std::vector<os::Status> statuses();

    /// Writes the remaining output, and ends the last stand-in. Its command may end before we find that the reader has
    /// left, so we need to know whether that would have killed it.
    void pass_rest_on(bool dies_of_sigpipe);

private:
    size_t read(size_t most);

    HeldStages stages_;
    os::Fd input_;
    os::Fd output_;
    std::string buffer_;
    std::future<void> replay_;
    std::vector<std::shared_future<os::Status>> upstream_;
};

}  // namespace kq::takeover
