#pragma once

#include "mpi-exec/ops/divide/parts.hpp"

namespace kq::exec {

/// Where a part stands among the stage's files.
struct Place {
    bool is_padded = false;    ///< it is one file of several, and needs an empty operand behind it
    bool is_followed = false;  ///< more files may follow
};

/// Cuts one large file into parts. Returns false, having added none, if it has no place to be cut.
bool add_ranges(Parts& parts, const split::StoredFile& file, Place place);

}  // namespace kq::exec
