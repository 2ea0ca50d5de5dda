#pragma once

#include <deque>
#include <vector>

#include "mpi-exec/ops/write/outlet.hpp"
#include "takeover/input.hpp"

namespace kq::takeover {

/// The files that a job's stages are told to write: the copies of a `tee`, and the result of a `sort -o`.
class OutputFiles {
public:
    /// Opens them as the commands would. With a reason, the stages must run as they are.
    Reason open(Services& services, HeldStages stages, const OpenedInput& input);

    /// Gives the job an outlet for each copy, and returns the one for its result.
    exec::Outlet& attach(exec::Job& job, const HeldStage& last, bool verifies);

    /// After a job that is done. Throws os::Error.
    void commit();

    /// Before a serial run, which writes them again. Throws os::Error if it would then add to a part of its output.
    void take_back();

private:
    struct Copy {
        uint32_t stage = 0;
        os::Fd file;
        bool appends = false;
    };

    std::vector<Copy> copies_;
    os::Fd result_;
    exec::BlobPtr draft_;  // of a result whose file may be input too
    std::deque<exec::Outlet> outlets_;
};

}  // namespace kq::takeover
