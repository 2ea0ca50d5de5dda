#include "mpi-exec/rank/workbench.hpp"

namespace kq::exec {
namespace {

using combine::Flow;

/// Applies the law's guard, and counts the lines if its combiner needs them. Returns the locale that suits the input.
synth::PlainLocale examine_input(Workbench& bench, uint32_t stage, const Local& input) {
    const synth::Law& law = bench.job().stage(stage).law;
    const bool guarded = law.guard.reads_input();
    const bool counted = combine::needs_input_lines(law.combiner);
    synth::PlainLocale plain = law.plain;
    const auto must_read = [&] { return guarded || counted || plain.characters; };
    if (!must_read()) return plain;
    split::for_each_block(input.extents, [&](std::string_view lines) {
        if (counted) bench.result().lines += split::count_newlines(lines);
        if (const auto why = guarded ? law.guard.refuses_input(lines) : std::nullopt)
            throw Setback{Verdict::Refused, stage, *why};
        plain = plain.given(lines);
        return must_read();
    });
    return plain;
}

Local run_primed(Workbench& bench, uint32_t stage, const std::string& context, const Local& input,
                 synth::PlainLocale plain, StageRun& run) {
    Local both = bench.bring(Piece::of(context));
    plain = plain.given(context);
    const bool drops = bench.job().stage(stage).law.priming.drops_output;
    const Local primer = drops ? bench.run_stage(stage, both, plain, run) : Local{};
    both.extents.insert(both.extents.end(), input.extents.begin(), input.extents.end());
    const Local output = bench.run_stage(stage, both, plain, run);
    if (output.read(0, primer.size()) != primer.read(0, primer.size())) {
        throw Setback{Verdict::Refused, stage, "printed something else for its context when a piece followed"};
    }
    return output.slice(primer.size(), output.size() - primer.size());
}

/// Tells rank 0 what it needs to know about the seams, so that it never has to fetch the output.
void describe_seams(Workbench& bench, uint32_t stage, const Local& output) {
    const combine::Combiner& combiner = bench.job().stage(stage).law.combiner;
    const Flow flow = combine::flow_of(combiner);
    if ((flow != Flow::Stitch && flow != Flow::Shift) || output.size() == 0) return;
    const auto legal = [&](std::string_view lines) { return combine::legal_lines(combiner, lines); };
    if (!split::for_each_block(output.extents, legal)) {
        throw Setback{Verdict::Refused, stage, kOutsideDomain};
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

void perform(Workbench& bench, const RunTask& task) {
    Local bytes = bench.bring(task.input);
    const bool ends_stream = !bytes.ends_line() || task.even_if_empty;
    for (uint32_t stage = task.first; stage < task.end && (bytes.size() > 0 || task.even_if_empty); ++stage) {
        if (stage > task.first && !ends_stream && !bytes.ends_line()) {
            throw Setback{Verdict::Refused, stage - 1, "ended a piece's output in the middle of a line"};
        }
        StageRun run{.stage = stage, .input_bytes = bytes.size()};
        if (!bench.job().stage(stage).copies) {
            const synth::PlainLocale plain = examine_input(bench, stage, bytes);
            bytes = task.primed && stage == task.first ? run_primed(bench, stage, task.context, bytes, plain, run)
                                                       : bench.run_stage(stage, bytes, plain, run);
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
