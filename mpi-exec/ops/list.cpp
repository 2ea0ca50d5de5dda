// The one list of the operations. Each has a `start_node` for its node in plan/graph.hpp, which steers it on rank 0,
// and may have tasks, which slots perform. Read and Write have none: execute() drives a Source and an Outlet for them.
// A task is a struct with a `kName`, a `Result`, a `perform` and a `serialize`.

#include "mpi-exec/ops/list.hpp"

#include <map>

#include "mpi-exec/ops/align.hpp"
#include "mpi-exec/ops/audit/audit.hpp"
#include "mpi-exec/ops/audit/task.hpp"
#include "mpi-exec/ops/concat.hpp"
#include "mpi-exec/ops/cut.hpp"
#include "mpi-exec/ops/divide/divide.hpp"
#include "mpi-exec/ops/divide/gather.hpp"
#include "mpi-exec/ops/divide/tasks.hpp"
#include "mpi-exec/ops/fold/fold.hpp"
#include "mpi-exec/ops/fold/tasks.hpp"
#include "mpi-exec/ops/merge.hpp"
#include "mpi-exec/ops/partition/partition.hpp"
#include "mpi-exec/ops/partition/tasks.hpp"
#include "mpi-exec/ops/reduce.hpp"
#include "mpi-exec/ops/rerun.hpp"
#include "mpi-exec/ops/reverse.hpp"
#include "mpi-exec/ops/run/run.hpp"
#include "mpi-exec/ops/shift.hpp"
#include "mpi-exec/ops/spread.hpp"
#include "mpi-exec/ops/stitch.hpp"
#include "mpi-exec/ops/whole/task.hpp"
#include "mpi-exec/ops/write/copy.hpp"
#include "mpi-exec/ops/write/tasks.hpp"

namespace kq::exec {
namespace {

template <class... Tasks>
struct TaskList {};

using AllTasks = TaskList<AuditTask, Bzip2Task, CountTask, FilesTask, GatherTask, InflateTask, JoinTablesTask, KeepTask,
                          LinesTask, LocateTask, MergeTask, ReduceTask, RunTask, SampleTask, ShareTask, ShiftTask,
                          TallyTask, TraceTask, WholeTask, WriteTask>;

template <class Task>
Packed perform_as(Slot& slot, Packed task) {
    return take_apart(put_together<Task>(std::move(task)).perform(slot));
}

template <class... Tasks>
auto performers_of(TaskList<Tasks...> /*list*/) {
    std::map<std::string, Packed (*)(Slot&, Packed)> all{{Tasks::kName, perform_as<Tasks>}...};
    if (all.size() != sizeof...(Tasks)) throw os::Error("two kinds of task have one name");
    return all;
}

}  // namespace

PieceQueue& start_graph(Job& job, const plan::Graph& graph, const Inputs& given) {
    std::vector<AnyQueue*> outputs;
    for (const plan::Node& node : graph.nodes) {
        Inputs inputs;
        for (const plan::NodeId input : node.inputs) inputs.push_back(outputs.at(input));
        const auto start = [&]<class Operation>(const Operation& operation) -> AnyQueue* {
            if constexpr (std::is_same_v<Operation, plan::Read>) {
                return given.at(operation.input);
            } else if constexpr (std::is_same_v<Operation, plan::Write>) {
                return inputs.at(0);
            } else {
                return &start_node(job, operation, inputs);
            }
        };
        outputs.push_back(std::visit(start, node.operation));
    }
    return outputs.back()->of<Piece>();
}

Packed perform_task(Slot& slot, const std::string& kind, Packed task) {
    static const auto performers = performers_of(AllTasks{});
    return performers.at(kind)(slot, std::move(task));
}

}  // namespace kq::exec
