#include "mpi-exec/ops/reduce.hpp"

#include <list>

#include "mpi-exec/ops/run/run.hpp"
#include "mpi-exec/ops/tree.hpp"

namespace kq::exec {

AnyQueue& start_node(Job& job, const plan::Reduce& node, const Inputs& inputs) {
    return job.start<Piece>([&job, node, &outputs = inputs[0]->of<Output>()](PieceQueue& out) {
        Tree<ReduceTask::Result> tree([&](std::vector<ReduceTask::Result> parts) {
            const Affinity affinity{parts[0].bytes.home};
            return job.submit(ReduceTask{node.stage, std::move(parts)}, affinity);
        });
        while (auto output = outputs.next()) {
            if (output->ran) tree.add({std::move(output->bytes), output->input_lines});
        }
        for (ReduceTask::Result& root : tree.finish(1)) out.push(std::move(root.bytes));
    });
}

ReduceTask::Result ReduceTask::perform(Slot& slot) const {
    Result result;
    std::vector<LocalBytes> files;
    std::list<os::Mapping> mappings;
    std::vector<combine::Partial> partials;
    uint64_t total = 0;
    for (const Result& part : parts) {
        const LocalBytes& file = files.emplace_back(slot.as_file(slot.bring(part.bytes)));
        partials.push_back({mappings.emplace_back(file.extents[0]).view(), part.input_lines});
        result.input_lines += part.input_lines;
        total += file.size();
    }
    const combine::Law& law = slot.law(stage);
    const LocalBytes joined = slot.write(total, [&](const combine::Sink& sink) {
        if (!combine::combine_all(law.combiner, partials, sink)) {
            throw TaskFailure{Fate::Refused, stage, Fault::OutsideDomain};
        }
    });
    partials.push_back({mappings.emplace_back(joined.extents[0]).view()});
    for (const combine::Partial& partial : partials) {
        if (const Reason why = law.guard.refuses_result(partial.output)) throw TaskFailure{Fate::Refused, stage, why};
    }
    result.bytes = slot.hand_in(joined);
    return result;
}

}  // namespace kq::exec
