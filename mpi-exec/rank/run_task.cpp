#include "mpi-exec/rank/workbench.hpp"

namespace kq::exec {
namespace {

using combine::Flow;

bool holds_at(const Local& output, uint64_t offset, const Fingerprint& print) {
    return Fingerprint::of(output.read(offset, print.size)).digest == print.digest;
}

/// Checks the output of the task's `index`th stage against the audits. Returns how much of its end is the next piece's.
uint64_t check_overlap(const RunTask& task, size_t index, const Local& output) {
    const Overlap& overlap = task.overlap;
    const uint64_t extra = index < overlap.endings.size() ? overlap.endings[index].size : 0;
    const bool begins = index >= overlap.beginnings.size() || holds_at(output, 0, overlap.beginnings[index]);
    const bool ends =
        extra == 0 || (extra <= output.size() && holds_at(output, output.size() - extra, overlap.endings[index]));
    if (!begins || !ends)
        throw Setback{Verdict::Refused, task.first + static_cast<uint32_t>(index), Fault::LastingState};
    return extra;
}

/// Tells rank 0 what it needs to know about the seams, so that it never has to fetch the output.
void describe_seams(Workbench& bench, uint32_t stage, const Local& output) {
    const combine::Combiner& combiner = bench.job().stage(stage).law.combiner;
    const Flow flow = combine::flow_of(combiner);
    if ((flow != Flow::Stitch && flow != Flow::Shift) || output.size() == 0) return;
    const auto legal = [&](std::string_view lines) { return combine::legal_lines(combiner, lines); };
    if (!split::for_each_block(output.extents, legal)) {
        throw Setback{Verdict::Refused, stage, Fault::OutsideDomain};
    }
    const split::Text text = output.text();
    Result& result = bench.result();
    result.first_line = split::line_at(text, 0);
    for (uint64_t end = text.size; end > 0;) {
        end = split::after_newline_before(text, end - 1, 1);
        result.last_line = split::line_at(text, end);
        if (flow == Flow::Stitch || result.last_line != "\n") break;
        result.last_line.clear();
    }
}

}  // namespace

Examined examine_input(Workbench& bench, uint32_t stage, const Local& input) {
    const combine::Law& law = bench.job().stage(stage).law;
    const bool guarded = law.guard.reads_input();
    const bool counted = combine::needs_input_lines(law.combiner);
    Examined examined{law.plain};
    const auto must_read = [&] { return guarded || counted || examined.plain.characters; };
    if (!must_read()) return examined;
    split::for_each_block(input.extents, [&](std::string_view lines) {
        if (counted) examined.lines += split::count_newlines(lines);
        if (const auto why = guarded ? law.guard.refuses_input(lines) : Reason())
            throw Setback{Verdict::Refused, stage, why};
        examined.plain = examined.plain.given(lines);
        return must_read();
    });
    return examined;
}

Local run_primed(Workbench& bench, uint32_t stage, const std::string& context, const Local& input,
                 combine::PlainLocale plain, StageRun& run) {
    const Local front = bench.bring(Piece::of(context));
    plain = plain.given(context);
    const auto run_alone = [&] {
        const Local output = bench.run_stage(stage, front, plain, run);
        return output.read(0, output.size());
    };
    const bool drops = bench.job().stage(stage).law.priming.drops_output;
    const std::string primer = drops ? bench.job().output_for(stage, context, run_alone) : "";
    if (primer.empty() && bench.job().stage(stage).law.priming.head_must_print) {
        throw Setback{Verdict::Refused, stage, Fault::HeadPrintsNothing};
    }
    const Local output = bench.run_stage(stage, front + input, plain, run);
    if (output.read(0, primer.size()) != primer) {
        throw Setback{Verdict::Refused, stage, Fault::ContextDiffers};
    }
    return output.slice(primer.size(), output.size() - primer.size());
}

void perform(Workbench& bench, const RunTask& task) {
    Local bytes = bench.bring(task.input);
    Local beyond = bench.bring(task.overlap.next);  // what the stages so far have made of the next piece's start
    const bool ends_stream = !bytes.ends_line() || task.even_if_empty;
    for (uint32_t stage = task.first; stage < task.end && (bytes.size() > 0 || task.even_if_empty); ++stage) {
        if (stage > task.first && !ends_stream && !bytes.ends_line()) {
            throw Setback{Verdict::Refused, stage - 1, Fault::EndsInMidLine};
        }
        StageRun run{.stage = stage, .input_bytes = bytes.size()};
        const size_t index = stage - task.first;
        if (index >= task.overlap.endings.size()) beyond = {};
        if (!bench.job().stage(stage).copies) {
            const Local input = bytes + beyond;
            const auto [plain, lines] = examine_input(bench, stage, input);
            bench.result().lines += lines;
            const Local output = task.primed && index == 0 ? run_primed(bench, stage, task.context, input, plain, run)
                                                           : bench.run_stage(stage, input, plain, run);
            const uint64_t extra = check_overlap(task, index, output);
            bytes = output.slice(0, output.size() - extra);
            beyond = output.slice(bytes.size(), extra);
        }
        run.output_bytes = bytes.size();
        bench.result().runs.push_back(run);
    }
    if (task.tally) return hand_in_tally(bench, bytes);
    describe_seams(bench, task.end - 1, bytes);
    bench.hand_in(bytes);
}

void perform(Workbench& bench, const CountTask& task) {
    split::for_each_block(bench.bring(task.input).extents, [&](std::string_view lines) {
        bench.result().lines += split::count_newlines(lines);
        return true;
    });
}

}  // namespace kq::exec
