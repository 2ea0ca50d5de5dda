#include "mpi-exec/ops/merge.hpp"

#include "split/lines.hpp"

namespace kq::exec {
namespace {

/// Merged with itself, a text has each line twice in a row, unless distinct lines tie: a b then comes out as a b a b.
void require_no_ties(Slot& slot, uint32_t stage, const LocalBytes& lines) {
    const LocalBytes sorted = slot.as_file(lines);
    const LocalBytes doubled = merge_runs(slot, stage, {sorted, sorted}, false);
    std::string unpaired;
    const bool paired = split::for_each_block(doubled.extents, [&](std::string_view block) {
        for (const std::string_view line : split::lines_of(block)) {
            if (!unpaired.empty() && unpaired != line) return false;
            unpaired = unpaired.empty() ? line : "";
        }
        return true;
    });
    if (!paired || doubled.size() != 2 * sorted.size()) {
        throw TaskFailure{Fate::Refused, stage, Fault::DistinctLinesTie};
    }
}

}  // namespace

AnyQueue& start_node(Job& job, const plan::Merge& node, const Inputs& inputs) {
    return job.start<Piece>([&job, node, &partitions = inputs[0]->of<SortedRuns>()](PieceQueue& out) {
        while (auto runs = partitions.next()) {
            const bool is_done = runs->size() == 1 && !node.refuse_ties;
            out.push(is_done ? Pending(runs->front())
                             : job.submit(MergeTask{node.stage, std::move(*runs), false, node.refuse_ties}));
        }
    });
}

Piece MergeTask::perform(Slot& slot) const {
    std::vector<LocalBytes> local;
    local.reserve(runs.size());
    for (const Piece& run : runs) local.push_back(slot.bring(run));
    const LocalBytes merged = local.size() == 1 ? local[0] : merge_runs(slot, stage, local, keep_ties);
    if (refuse_ties) require_no_ties(slot, stage, merged);
    return slot.hand_in(merged);
}

LocalBytes merge_runs(Slot& slot, uint32_t stage, const std::vector<LocalBytes>& runs, bool keep_ties) {
    const StageSpec& spec = slot.job().stage(stage);
    os::Command command = slot.job().localize(stage);
    if (!spec.law.plain.characters) command = spec.law.plain.applied_to(std::move(command));
    command.program = spec.law.merging.program;
    command.argv = keep_ties ? spec.law.merging.rank_flags : spec.law.combiner.flags;
    command.argv.insert(command.argv.begin(), {"sort", "-m"});
    os::Confinement confinement;
    std::vector<LocalBytes> files;
    uint64_t total = 0;
    for (const LocalBytes& sorted : runs) {
        command.argv.push_back("/dev/fd/" + std::to_string(3 + files.size()));
        confinement.extra_files.push_back(files.emplace_back(slot.as_file(sorted)).extents[0].fd);
        total += sorted.size();
    }
    StageRun unreported;
    return slot.run(stage, command, std::move(confinement), total, unreported);
}

}  // namespace kq::exec
