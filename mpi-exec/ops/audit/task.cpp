// The audit of one seam, on a slot. A window that spans the seam passes through the stages twice: whole, and as its two
// halves. At each stage, the law's join of the halves' outputs must be the whole's output.

#include "mpi-exec/ops/audit/task.hpp"

#include <array>
#include <utility>

#include "mpi-exec/ops/merge.hpp"
#include "mpi-exec/ops/run/stage.hpp"
#include "split/context.hpp"
#include "split/lines.hpp"

namespace kq::exec {
namespace {

using combine::Flow;

enum class Comparison : uint8_t { Holds, Differs, Fails };

class SeamAudit {
public:
    SeamAudit(Slot& slot, const AuditTask& task) : slot_(slot), task_(task) {}

    AuditTask::Result run() {
        const LocalBytes head = slot_.bring(task_.head);
        const LocalBytes near = slot_.bring(task_.near);
        Comparison comparison = audit(head + slot_.bring(task_.far) + near);
        if (comparison != Comparison::Holds && task_.far.size() > 0) {
            // A run that fails may only show that `far` ends within a record, which no move of the seam would mend.
            const uint32_t stage = result_.stage;
            const bool differed = std::exchange(comparison, audit(head + near)) == Comparison::Differs;
            if (differed && comparison == Comparison::Holds)
                throw TaskFailure{Fate::Refused, stage, Fault::LastingState};
        }
        result_.holds = comparison == Comparison::Holds;
        return std::move(result_);
    }

private:
    Comparison audit(LocalBytes left) {
        result_.endings.clear();
        for (StageRun& earlier : result_.runs) earlier.input_bytes = 0;  // so that the seam counts once
        result_.beginnings.clear();
        LocalBytes right = slot_.bring(task_.right);
        for (uint32_t stage = task_.first; stage < task_.end && right.size() > 0; ++stage) {
            const StageSpec& spec = slot_.job().stage(stage);
            if (stage > task_.first && (!left.ends_line() || !right.ends_line())) break;
            if (!spec.copies) {
                result_.stage = stage;
                if (const Comparison comparison = audit_stage(stage, left, right); comparison != Comparison::Holds)
                    return comparison;
            }
            if (combine::flow_of(spec.law.combiner) != Flow::Concat) break;
            // A longer context than one line may lie partly outside the window.
            if (spec.law.priming.before_lines > 1 || result_.endings.size() < stage - task_.first) continue;
            const std::string printed = right.read_all();
            result_.endings.push_back(Fingerprint::of(printed));
            // The end of the window is no audited seam, so what is printed there may differ within the piece.
            const size_t half = task_.right_is_whole ? printed.rfind('\n', printed.size() / 2) + 1 : 0;
            result_.beginnings.push_back(Fingerprint::of(printed.substr(0, half < printed.size() ? half : 0)));
        }
        return Comparison::Holds;
    }

    /// Replaces the halves by their outputs.
    Comparison audit_stage(uint32_t stage, LocalBytes& left, LocalBytes& right) {
        const combine::Law& law = slot_.law(stage);
        const LocalBytes whole = left + right;
        // What the guard finds here is in a piece too, wherever the seam goes.
        const combine::PlainLocale plain = examine_input(slot_, stage, whole).plain;
        StageRun& run = result_.runs.emplace_back(StageRun{.stage = stage});
        const std::array<uint64_t, 2> lines{lines_in(left), lines_in(right)};
        try {
            split::Context context(law.priming.head_lines, law.priming.before_lines, law.records);
            context.pass(left.text());
            right = law.priming.primed ? run_primed(slot_, stage, context.lines(), right, plain, run)
                                       : run_stage(slot_, stage, right, plain, run);
            if (left.size() == 0) return Comparison::Holds;
            const int right_status = run.status;
            left = run_stage(slot_, stage, left, plain, run);
            const int status = right_status == 0 ? 0 : run.status;
            // The whole keeps the user's locale, so the plain one is audited too.
            const LocalBytes expected = run_stage(slot_, stage, whole, {}, run);
            run.input_bytes = whole.size();
            if (run.status == status && joins_to(stage, {left, right}, lines, expected)) return Comparison::Holds;
            result_.why = Fault::SeamDiffers;
            return Comparison::Differs;
        } catch (const TaskFailure& failure) {
            if (failure.fate != Fate::Refused) throw;
            result_.why = failure.why;
            return Comparison::Fails;
        }
    }

    static uint64_t lines_in(const LocalBytes& bytes) { return split::count_newlines(bytes.read_all()); }

    bool joins_to(uint32_t stage, const std::vector<LocalBytes>& outputs, std::array<uint64_t, 2> lines,
                  const LocalBytes& expected) {
        const combine::Law& law = slot_.law(stage);
        const combine::Runner runner = [&](const combine::Combiner& g, auto, const combine::Sink& sink) {
            StageRun again;
            const LocalBytes joined = g.op == combine::Op::Merge
                                          ? merge_runs(slot_, stage, outputs, false)
                                          : run_stage(slot_, stage, outputs[0] + outputs[1], {}, again);
            sink(joined.read_all());
            return true;
        };
        const std::array texts{outputs[0].read_all(), outputs[1].read_all()};
        const std::array<combine::Partial, 2> partials{{{texts[0], lines[0]}, {texts[1], lines[1]}}};
        std::string joined;
        const auto keep = [&](std::string_view bytes) { joined += bytes; };
        if (!combine::combine_all(law.combiner, partials, keep, runner)) {
            throw TaskFailure{Fate::Refused, stage, Fault::OutsideDomain};
        }
        const std::string whole = expected.read_all();
        return law.unordered ? split::same_lines(joined, whole) : joined == whole;
    }

    Slot& slot_;
    const AuditTask& task_;
    AuditTask::Result result_;
};

}  // namespace

AuditTask::Result AuditTask::perform(Slot& slot) const {
    return SeamAudit(slot, *this).run();
}

}  // namespace kq::exec
