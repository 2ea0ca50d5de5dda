#include "mpi-exec/ops/reverse.hpp"

#include "mpi-exec/ops/run/run.hpp"

namespace kq::exec {

AnyQueue& start_node(Job& job, const plan::Reverse& /*node*/, const Inputs& inputs) {
    return job.start<Piece>([&outputs = inputs[0]->of<Output>()](PieceQueue& out) {
        std::vector<Piece> pieces;
        while (auto output = outputs.next()) pieces.push_back(std::move(output->bytes));
        for (; !pieces.empty(); pieces.pop_back()) out.push(std::move(pieces.back()));
    });
}

}  // namespace kq::exec
