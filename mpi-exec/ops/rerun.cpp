#include "mpi-exec/ops/rerun.hpp"

#include "mpi-exec/ops/run/run.hpp"
#include "mpi-exec/ops/tree.hpp"

namespace kq::exec {

AnyQueue& start_node(Job& job, const plan::Rerun& node, const Inputs& inputs) {
    return job.start<Piece>([&job, node, &outputs = inputs[0]->of<Output>()](PieceQueue& out) {
        Tree<Piece> tree([&](const std::vector<Piece>& parts) {
            RunTask task{.first = node.first, .end = node.end, .again = true};
            for (const Piece& part : parts) task.input.append(part);
            task.even_if_empty = task.input.size() == 0;
            return start_run(job, std::move(task)).then([](Output output) { return std::move(output.bytes); });
        });
        while (auto output = outputs.next()) {
            if (output->ran) tree.add(std::move(output->bytes));
        }
        for (Piece& root : tree.finish(1)) out.push(std::move(root));
    });
}

}  // namespace kq::exec
