#pragma once

#include "mpi-exec/job.hpp"
#include "mpi-exec/ops/audit/task.hpp"
#include "split/context.hpp"

namespace kq::exec {

/// Chooses the windows at a segment's seams. Each holds whole records, as far as that can be told.
class AuditWindows {
public:
    AuditWindows(Job& job, const plan::Segment& segment);

    /// Call it for each piece in turn, once its seams have been dealt with.
    void pass(const Piece& piece) { context_.pass(job_.fetcher().text_of(piece)); }
    /// The audit of the seam between two pieces, up to the stage before `end`.
    AuditTask task(const Piece& before, const Piece& behind, uint32_t end) const;
    /// The end of the first records of a piece that cover `size` bytes, however long they are.
    uint64_t seam_behind(const Piece& piece, uint64_t size) const;

private:
    struct Reach {
        uint64_t end = 0;
        bool is_whole = true;  // it ends where a record does
    };

    uint64_t whole_periods(const split::Text& text, uint64_t end) const;
    Reach end_of_records(const split::Text& text, uint64_t size) const;
    uint64_t start_of_last_records(const split::Text& text, uint64_t size) const;

    Job& job_;
    plan::Segment segment_;
    const combine::Law& law_;
    split::Context context_;
};

}  // namespace kq::exec
