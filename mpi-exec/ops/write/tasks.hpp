#pragma once

#include "mpi-exec/cluster/slot.hpp"

namespace kq::exec {

/// Opens the job's output file, if this rank sees the very same one and may write to it beside rank 0.
struct ShareTask {
    static constexpr const char* kName = "share";
    using Result = bool;  ///< whether it has

    FileName file;
    uint32_t file_system = 0;  ///< its type, as rank 0 sees it
    uint32_t output = 0;       ///< which of the job's outputs it is

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(file, file_system, output);
    }
};

/// Writes to that file. It is the only task with an effect, and a second attempt writes the same bytes again.
struct WriteTask {
    static constexpr const char* kName = "write";
    using Result = uint64_t;  ///< the offset at which it has ended

    Piece bytes;
    uint64_t offset = 0;
    uint32_t output = 0;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(bytes, offset, output);
    }
};

}  // namespace kq::exec
