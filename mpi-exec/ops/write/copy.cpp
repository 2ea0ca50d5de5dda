#include "mpi-exec/ops/write/copy.hpp"

#include "mpi-exec/ops/write/outlet.hpp"

namespace kq::exec {

AnyQueue& start_node(Job& job, const plan::Copy& node, const Inputs& inputs) {
    const auto body = [&job, node, &pieces = inputs[0]->of<Piece>()](PieceQueue& out) {
        const auto [first, end] = job.copies.equal_range(node.stage);
        while (auto piece = pieces.next()) {
            for (auto copy = first; copy != end; ++copy) copy->second->put(*piece);
            out.push(std::move(*piece));
        }
        for (auto copy = first; copy != end; ++copy) copy->second->finish();
    };
    return job.start<Piece>(body, 1);
}

}  // namespace kq::exec
