// Only the two lines at a seam can change, as when `uniq -c` counted one line at the end of a piece and again at the
// start of the next. They come to rank 0 with each result, so the rest of an output stays where it is.

#include "mpi-exec/ops/stitch.hpp"

#include "mpi-exec/ops/run/run.hpp"
#include "split/lines.hpp"

namespace kq::exec {
namespace {

std::string join_at_seam(const combine::Combiner& combiner, uint32_t stage, const std::string& before,
                         const std::string& after) {
    if (before.empty()) return after;
    std::string joined;
    const std::vector<combine::Partial> seam{{before}, {after}};
    if (!combine::combine_all(combiner, seam, [&](std::string_view bytes) { joined += bytes; })) {
        throw SerialRedo{stage, Fault::OutsideDomain};
    }
    return joined;
}

void stitch(Job& job, uint32_t stage, OutputQueue& outputs, PieceQueue& out) {
    std::string held;  // the last line so far, which the next output may join
    while (const auto output = outputs.next()) {
        const uint64_t size = output->bytes.size();
        if (size == 0) {
            out.push(output->bytes);
            continue;
        }
        if (output->bytes.open_line) throw SerialRedo{stage, Fault::OutsideDomain};
        std::string seam = join_at_seam(job.law(stage).combiner, stage, held, output->first_line);
        Piece middle;
        if (size == output->first_line.size()) {
            held = split::lines_of(seam).back();
            seam.resize(seam.size() - held.size());
        } else {
            held = output->last_line;
            middle = output->bytes.slice(output->first_line.size(), size - output->first_line.size() - held.size());
        }
        Piece stitched = Piece::of(std::move(seam));
        stitched.append(middle);
        stitched.weight = output->bytes.weight;
        out.push(std::move(stitched));
    }
    out.push(Piece::of(std::move(held)));
}

}  // namespace

AnyQueue& start_node(Job& job, const plan::Stitch& node, const Inputs& inputs) {
    return job.start<Piece>(
        [&job, node, &outputs = inputs[0]->of<Output>()](PieceQueue& out) { stitch(job, node.stage, outputs, out); });
}

}  // namespace kq::exec
