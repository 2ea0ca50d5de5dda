#pragma once

#include "mpi-exec/ops/divide/parts.hpp"

namespace kq::exec {

/// Has the library inflate a gzip file in ranges. `content` names the file for the ranks, and `text` reads it here.
void add_gzip_ranges(Parts& parts, const Piece& content, const os::FileIdentity& identity, const split::Text& text);

}  // namespace kq::exec
