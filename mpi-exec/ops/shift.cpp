// Every line of an output may change, as when `cat -n` numbered each piece from 1. Rank 0 shifts only the last line of
// each output, which tells what the next one must be shifted by, so the outputs are then rewritten side by side.

#include "mpi-exec/ops/shift.hpp"

#include <algorithm>
#include <utility>

#include "mpi-exec/ops/run/run.hpp"

namespace kq::exec {
namespace {

void shift_each(Job& job, uint32_t stage, OutputQueue& outputs, PieceQueue& out) {
    combine::Carry carry;
    bool line_open = false;
    while (const auto output = outputs.next()) {
        const Piece& piece = output->bytes;
        if (piece.size() > 0 && std::exchange(line_open, piece.open_line))
            throw SerialRedo{stage, Fault::OutsideDomain};
        const bool stays = piece.size() == 0 || (carry.last_line.empty() && carry.input_lines == 0);
        const auto weigh = [weight = std::max(piece.weight, piece.size())](Piece shifted) {
            shifted.weight = weight;
            return shifted;
        };
        out.push(stays ? Pending(piece) : job.submit(ShiftTask{stage, carry, piece}, {piece.home}).then(weigh));
        if (!output->last_line.empty()) {
            std::string shifted;
            const auto keep = [&](std::string_view bytes) { shifted += bytes; };
            if (!combine::shift(job.law(stage).combiner, carry, output->last_line, keep)) {
                throw SerialRedo{stage, Fault::OutsideDomain};
            }
            carry.last_line = shifted.ends_with('\n') ? shifted : shifted + '\n';
        }
        carry.input_lines += output->input_lines;
    }
}

}  // namespace

AnyQueue& start_node(Job& job, const plan::Shift& node, const Inputs& inputs) {
    return job.start<Piece>([&job, node, &outputs = inputs[0]->of<Output>()](PieceQueue& out) {
        shift_each(job, node.stage, outputs, out);
    });
}

Piece ShiftTask::perform(Slot& slot) const {
    const combine::Combiner& combiner = slot.law(stage).combiner;
    const LocalBytes bytes = slot.bring(output);
    return slot.hand_in(slot.write(bytes.size(), [&](const combine::Sink& sink) {
        const auto shift = [&](std::string_view lines) { return combine::shift(combiner, carry, lines, sink); };
        if (!split::for_each_block(bytes.extents, shift)) throw TaskFailure{Fate::Refused, stage, Fault::OutsideDomain};
    }));
}

}  // namespace kq::exec
