#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mpi-exec/job.hpp"

/// Gives the distinct lines their counts back, on rank 0.
namespace kq::exec {

struct CountedLines {
    std::string text;
    std::vector<uint64_t> counts;
};

/// `printed` should hold each line behind a 1, as from `uniq -c`. Puts the line's own count in the place of each 1.
std::optional<std::string> recount(const CountedLines& lines, std::string_view printed);

/// Pushes each line as often as it was counted.
void expand(Job& job, const CountedLines& lines, PieceQueue& out);

/// Makes bytes of rank 0's readable on every rank.
Piece piece_on_rank_0(Job& job, std::string_view bytes);

}  // namespace kq::exec
