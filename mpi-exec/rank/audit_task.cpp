// The audit of one seam, on a slot. A window that spans the seam passes through the stages twice: whole, and as its two
// halves. At each stage, the law's join of the halves' outputs must be the whole's output.

#include <utility>

#include "mpi-exec/rank/workbench.hpp"
#include "split/context.hpp"
#include "split/lines.hpp"

namespace kq::exec {
namespace {

using combine::Flow;

enum class Finding : uint8_t { Holds, Differs, Fails };

class Audit {
public:
    Audit(Workbench& bench, const AuditTask& task) : bench_(bench), task_(task) {}

    void run() {
        const Local head = bench_.bring(task_.head);
        const Local near = bench_.bring(task_.near);
        Finding finding = audit(head + bench_.bring(task_.far) + near);
        if (finding != Finding::Holds && task_.far.size() > 0) {
            // A run that fails may only show that `far` ends within a record, which no move of the seam would mend.
            const uint32_t stage = bench_.result().stage;
            const bool differed = std::exchange(finding, audit(head + near)) == Finding::Differs;
            if (differed && finding == Finding::Holds) throw Setback{Verdict::Refused, stage, Fault::LastingState};
        }
        bench_.result().seam_holds = finding == Finding::Holds;
    }

private:
    Finding audit(Local left) {
        Result& result = bench_.result();
        result.endings.clear();
        for (StageRun& earlier : result.runs) earlier.input_bytes = 0;  // so that the seam counts once
        result.beginnings.clear();
        Local right = bench_.bring(task_.right);
        for (uint32_t stage = task_.first; stage < task_.end && right.size() > 0; ++stage) {
            const StageSpec& spec = bench_.job().stage(stage);
            if (stage > task_.first && (!left.ends_line() || !right.ends_line())) break;
            if (!spec.copies) {
                result.stage = stage;
                if (const Finding finding = audit_stage(stage, left, right); finding != Finding::Holds) return finding;
            }
            if (combine::flow_of(spec.law.combiner) != Flow::Concat) break;
            // A longer context than one line may lie partly outside the window.
            if (spec.law.priming.before_lines > 1 || result.endings.size() < stage - task_.first) continue;
            const std::string printed = right.read(0, right.size());
            result.endings.push_back(Fingerprint::of(printed));
            // The end of the window is no audited seam, so what is printed there may differ within the piece.
            const size_t half = task_.right_is_whole ? printed.rfind('\n', printed.size() / 2) + 1 : 0;
            result.beginnings.push_back(Fingerprint::of(printed.substr(0, half < printed.size() ? half : 0)));
        }
        return Finding::Holds;
    }

    /// Replaces the halves by their outputs.
    Finding audit_stage(uint32_t stage, Local& left, Local& right) {
        const combine::Law& law = bench_.job().stage(stage).law;
        const Local whole = left + right;
        // What the guard finds here is in a piece too, wherever the seam goes.
        const combine::PlainLocale plain = examine_input(bench_, stage, whole).plain;
        StageRun& run = bench_.result().runs.emplace_back(StageRun{.stage = stage});
        const std::array<uint64_t, 2> lines{lines_in(left), lines_in(right)};
        try {
            split::Context context(law.priming.head_lines, law.priming.before_lines, law.records);
            context.pass(left.text());
            right = law.priming.primed ? run_primed(bench_, stage, context.lines(), right, plain, run)
                                       : bench_.run_stage(stage, right, plain, run);
            if (left.size() == 0) return Finding::Holds;
            const int right_status = run.status;
            left = bench_.run_stage(stage, left, plain, run);
            const int status = right_status == 0 ? 0 : run.status;
            // The whole keeps the user's locale, so the plain one is audited too.
            const Local expected = bench_.run_stage(stage, whole, {}, run);
            run.input_bytes = whole.size();
            if (run.status == status && joins_to(stage, {left, right}, lines, expected)) return Finding::Holds;
            bench_.result().why = Fault::SeamDiffers;
            return Finding::Differs;
        } catch (const Setback& setback) {
            if (setback.verdict != Verdict::Refused) throw;
            bench_.result().why = setback.why;
            return Finding::Fails;
        }
    }

    static uint64_t lines_in(const Local& bytes) { return split::count_newlines(bytes.read(0, bytes.size())); }

    bool joins_to(uint32_t stage, const std::vector<Local>& outputs, std::array<uint64_t, 2> lines,
                  const Local& expected) {
        const combine::Law& law = bench_.job().stage(stage).law;
        const combine::Runner runner = [&](const combine::Combiner& g, auto, const combine::Sink& sink) {
            StageRun again;
            const Local joined = g.op == combine::Op::Merge
                                     ? bench_.merge(stage, outputs, false)
                                     : bench_.run_stage(stage, outputs[0] + outputs[1], {}, again);
            sink(joined.read(0, joined.size()));
            return true;
        };
        const std::array texts{outputs[0].read(0, outputs[0].size()), outputs[1].read(0, outputs[1].size())};
        const std::array<combine::Partial, 2> partials{{{texts[0], lines[0]}, {texts[1], lines[1]}}};
        std::string joined;
        const auto keep = [&](std::string_view bytes) { joined += bytes; };
        if (!combine::combine_all(law.combiner, partials, keep, runner)) {
            throw Setback{Verdict::Refused, stage, Fault::OutsideDomain};
        }
        const std::string whole = expected.read(0, expected.size());
        return law.unordered ? split::same_lines(joined, whole) : joined == whole;
    }

    Workbench& bench_;
    const AuditTask& task_;
};

}  // namespace

void perform(Workbench& bench, const AuditTask& task) {
    Audit(bench, task).run();
}

}  // namespace kq::exec
