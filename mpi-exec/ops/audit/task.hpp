#pragma once

#include <vector>

#include "mpi-exec/ops/run/task.hpp"

namespace kq::exec {

/// Checks the laws of stages [first, end) on a window across a seam, which lies between `near` and `right`.
struct AuditTask {
    static constexpr const char* kName = "audit";
    struct Result {
        bool holds = false;
        uint32_t stage = 0;  ///< at which it doesn't
        Reason why;
        /// What each of the first stages printed for `right`, and the first half of that.
        std::vector<Fingerprint> endings;
        std::vector<Fingerprint> beginnings;
        std::vector<StageRun> runs;

        template <class Archive>
        void serialize(Archive& archive) {
            archive(holds, stage, why, endings, beginnings, runs);
        }
    };

    uint32_t first = 0;
    uint32_t end = 0;
    Piece head;  ///< of the stream, if the first stage is primed with one
    Piece far;   ///< from well before the seam
    Piece near;
    Piece right;
    bool right_is_whole = true;  ///< it ends where a record does

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(first, end, head, far, near, right, right_is_whole);
    }
};

}  // namespace kq::exec
