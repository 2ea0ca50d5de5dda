// For a command that takes its lines in groups, as `paste - - -` does. The slots count each piece's lines, and then
// the lines past its last whole group go to the next piece.

#include "mpi-exec/ops/align.hpp"

#include "split/lines.hpp"

namespace kq::exec {
namespace {

struct CountedPiece {
    Piece piece;
    uint64_t lines = 0;
};

Pending<CountedPiece> start_count(Job& job, const Piece& piece) {
    if (const std::optional<uint64_t> lines = piece.known_lines()) return CountedPiece{piece, *lines};
    return job.submit(CountTask{piece}, {piece.home}).then([piece](uint64_t lines) {
        return CountedPiece{piece, lines};
    });
}

}  // namespace

AnyQueue& start_node(Job& job, const plan::Align& node, const Inputs& inputs) {
    auto& counts = job.start<CountedPiece>([&job, &pieces = inputs[0]->of<Piece>()](Queue<CountedPiece>& out) {
        while (const auto piece = pieces.next()) out.push(start_count(job, *piece));
    });
    return job.start<Piece>([&job, node, &counts](PieceQueue& out) {
        Piece held;
        uint64_t lines = 0;
        while (const auto counted = counts.next()) {
            lines += counted->lines;
            held.append(counted->piece);
            if (lines >= node.record_lines) {
                lines %= node.record_lines;
                out.push(held.take(split::after_newline_before(job.fetcher().text_of(held), held.size(), lines + 1)));
            }
            if (counted->piece.pause) out.push(Piece{.pause = true});
        }
        out.push(std::move(held));
    });
}

uint64_t CountTask::perform(Slot& slot) const {
    uint64_t count = 0;
    split::for_each_block(slot.bring(input).extents, [&](std::string_view lines) {
        count += split::count_newlines(lines);
        return true;
    });
    return count;
}

}  // namespace kq::exec
