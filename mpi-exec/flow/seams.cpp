#include "mpi-exec/flow/segment.hpp"

/// The combiners that leave the outputs where they are.
namespace kq::exec {
namespace {

std::string join_lines(const combine::Combiner& combiner, uint32_t stage, const std::string& before,
                       const std::string& after) {
    if (before.empty()) return after;
    std::string joined;
    const std::vector<combine::Partial> seam{{before}, {after}};
    if (!combine::combine_all(combiner, seam, [&](std::string_view bytes) { joined += bytes; })) {
        throw Refusal{stage, Fault::OutsideDomain};
    }
    return joined;
}

}  // namespace

void reverse(Outputs& outputs, Belt& out) {
    std::vector<Piece> pieces;
    while (auto output = outputs.next()) pieces.push_back(std::move(output->result.output));
    for (; !pieces.empty(); pieces.pop_back()) out.push(std::move(pieces.back()));
}

void stitch(Job& job, uint32_t stage, Outputs& outputs, Belt& out) {
    std::string held;  // the last line so far, which the next output may join
    while (const auto output = outputs.next()) {
        const Result& result = output->result;
        const uint64_t size = result.output.size();
        if (size == 0) {
            out.push(result.output);
            continue;
        }
        if (result.output.open_line) throw Refusal{stage, Fault::OutsideDomain};
        std::string seam = join_lines(job.law(stage).combiner, stage, held, result.first_line);
        Piece middle;
        if (size == result.first_line.size()) {
            held = split::lines_of(seam).back();
            seam.resize(seam.size() - held.size());
        } else {
            held = result.last_line;
            middle = result.output.slice(result.first_line.size(), size - result.first_line.size() - held.size());
        }
        Piece stitched = Piece::of(std::move(seam));
        stitched.append(middle);
        stitched.weight = result.output.weight;
        out.push(std::move(stitched));
    }
    out.push(Piece::of(std::move(held)));
}

void shift(Job& job, uint32_t stage, Outputs& outputs, Belt& out) {
    combine::Carry carry;
    bool line_open = false;
    while (const auto output = outputs.next()) {
        const Result& result = output->result;
        const Piece& piece = result.output;
        if (piece.size() > 0 && std::exchange(line_open, piece.open_line)) throw Refusal{stage, Fault::OutsideDomain};
        const bool stays = piece.size() == 0 || (carry.last_line.empty() && carry.input_lines == 0);
        out.push(stays ? Parcel(piece) : job.submit(ShiftTask{stage, carry, piece}, {piece.home}, piece));
        if (!result.last_line.empty()) {
            std::string shifted;
            const auto keep = [&](std::string_view bytes) { shifted += bytes; };
            if (!combine::shift(job.law(stage).combiner, carry, result.last_line, keep)) {
                throw Refusal{stage, Fault::OutsideDomain};
            }
            carry.last_line = shifted.ends_with('\n') ? shifted : shifted + '\n';
        }
        carry.input_lines += result.lines;
    }
}

}  // namespace kq::exec
