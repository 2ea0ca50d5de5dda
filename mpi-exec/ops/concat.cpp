#include "mpi-exec/ops/concat.hpp"

#include "mpi-exec/ops/run/run.hpp"

namespace kq::exec {

AnyQueue& start_node(Job& job, const plan::Concat& /*node*/, const Inputs& inputs) {
    const auto body = [&outputs = inputs[0]->of<Output>()](PieceQueue& out) {
        while (auto output = outputs.next()) out.push(std::move(output->bytes));
    };
    // Pieces that are only passed on have their memory already; the queue of outputs is what keeps the slots busy.
    return job.start<Piece>(body, 1);
}

}  // namespace kq::exec
