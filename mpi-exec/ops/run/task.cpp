#include "mpi-exec/ops/run/task.hpp"

#include "mpi-exec/ops/run/stage.hpp"

namespace kq::exec {
namespace {

using combine::Flow;

bool holds_at(const LocalBytes& output, uint64_t offset, const Fingerprint& print) {
    return Fingerprint::of(output.read(offset, print.size)).digest == print.digest;
}

/// Checks the output of the task's `index`th stage against the audits. Returns how much of its end is the next piece's.
uint64_t check_overlap(const RunTask& task, size_t index, const LocalBytes& output) {
    const Overlap& overlap = task.overlap;
    const uint64_t extra = index < overlap.endings.size() ? overlap.endings[index].size : 0;
    const bool begins = index >= overlap.beginnings.size() || holds_at(output, 0, overlap.beginnings[index]);
    const bool ends =
        extra == 0 || (extra <= output.size() && holds_at(output, output.size() - extra, overlap.endings[index]));
    if (!begins || !ends)
        throw TaskFailure{Fate::Refused, task.first + static_cast<uint32_t>(index), Fault::LastingState};
    return extra;
}

/// Tells rank 0 what it needs to know about the seams, so that it never has to fetch the output.
void describe_seams(Slot& slot, uint32_t stage, const LocalBytes& output, RunTask::Result& result) {
    const combine::Combiner& combiner = slot.law(stage).combiner;
    const Flow flow = combine::flow_of(combiner);
    if ((flow != Flow::Stitch && flow != Flow::Shift) || output.size() == 0) return;
    const auto legal = [&](std::string_view lines) { return combine::legal_lines(combiner, lines); };
    if (!split::for_each_block(output.extents, legal)) {
        throw TaskFailure{Fate::Refused, stage, Fault::OutsideDomain};
    }
    const split::Text text = output.text();
    result.first_line = split::line_at(text, 0);
    for (uint64_t end = text.size; end > 0;) {
        end = split::after_newline_before(text, end - 1, 1);
        result.last_line = split::line_at(text, end);
        if (flow == Flow::Stitch || result.last_line != "\n") break;
        result.last_line.clear();
    }
}

}  // namespace

LocalBytes RunTask::run_stages(Slot& slot, Result& result) const {
    slot.input_bytes = input.size();
    LocalBytes bytes = slot.bring(input);
    LocalBytes beyond = slot.bring(overlap.next);  // what the stages so far have made of the next piece's start
    const bool ends_stream = !bytes.ends_line() || even_if_empty;
    for (uint32_t stage = first; stage < end && (bytes.size() > 0 || even_if_empty); ++stage) {
        if (stage > first && !ends_stream && !bytes.ends_line()) {
            throw TaskFailure{Fate::Refused, stage - 1, Fault::EndsInMidLine};
        }
        StageRun run{.stage = stage, .input_bytes = bytes.size()};
        const size_t index = stage - first;
        if (index >= overlap.endings.size()) beyond = {};
        if (!slot.job().stage(stage).copies) {
            const LocalBytes given = bytes + beyond;
            const auto [plain, lines] = examine_input(slot, stage, given);
            result.input_lines += lines;
            const LocalBytes output = context && index == 0 ? run_primed(slot, stage, *context, given, plain, run)
                                                            : run_stage(slot, stage, given, plain, run);
            const uint64_t extra = check_overlap(*this, index, output);
            bytes = output.slice(0, output.size() - extra);
            beyond = output.slice(bytes.size(), extra);
        }
        run.output_bytes = bytes.size();
        result.runs.push_back(run);
    }
    return bytes;
}

RunTask::Result RunTask::perform(Slot& slot) const {
    Result result;
    const LocalBytes output = run_stages(slot, result);
    describe_seams(slot, end - 1, output, result);
    result.bytes = slot.hand_in(output);
    return result;
}

}  // namespace kq::exec
