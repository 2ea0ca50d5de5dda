#include "mpi-exec/ops/run/stage.hpp"

#include "os/large_pages.hpp"
#include "split/lines.hpp"

namespace kq::exec {
namespace {

/// A slot is one core's worth, so `sort` must not start threads of its own. It touches all of a large buffer, so huge
/// pages spare it most of its faults.
os::Command tuned_to_sort(os::Command command, uint64_t bytes) {
    command.set_variable("OMP_NUM_THREADS", "1");
    if (bytes >= os::kWorthHugePage && !command.variable("GLIBC_TUNABLES")) {
        command.set_variable("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1");
    }
    return command;
}

}  // namespace

Examined examine_input(Slot& slot, uint32_t stage, const LocalBytes& input) {
    const combine::Law& law = slot.law(stage);
    const bool guarded = law.guard.reads_input();
    const bool counted = combine::needs_input_lines(law.combiner);
    Examined examined{law.plain};
    const auto must_read = [&] { return guarded || counted || examined.plain.characters; };
    if (!must_read()) return examined;
    split::for_each_block(input.extents, [&](std::string_view lines) {
        if (counted) examined.lines += split::count_newlines(lines);
        if (const auto why = guarded ? law.guard.refuses_input(lines) : Reason())
            throw TaskFailure{Fate::Refused, stage, why};
        examined.plain = examined.plain.given(lines);
        return must_read();
    });
    return examined;
}

LocalBytes run_stage(Slot& slot, uint32_t stage, const LocalBytes& input, combine::PlainLocale plain, StageRun& run) {
    const StageSpec& spec = slot.job().stage(stage);
    const bool sorts = combine::flow_of(spec.law.combiner) == combine::Flow::Merge;
    os::Command command = plain.applied_to(slot.job().localize(stage));
    os::Confinement confinement{.feed = input.extents};
    confinement.substitutes =
        slot.job().side_files(stage, command, [&](const SideFile& file) { return slot.keep(file); });
    // A sorter that is fed through a pipe can't size its buffer, and spills.
    const LocalBytes file = spec.law.any_feed && sorts ? slot.as_file(input) : input;
    if (spec.law.any_feed && file.is_whole_file()) confinement.input = file.extents[0].fd;
    const auto expected = static_cast<uint64_t>(static_cast<double>(input.size()) * spec.growth);
    return slot.run(stage, sorts ? tuned_to_sort(std::move(command), input.size()) : command, std::move(confinement),
                    expected, run);
}

LocalBytes run_primed(Slot& slot, uint32_t stage, const std::string& context, const LocalBytes& input,
                      combine::PlainLocale plain, StageRun& run) {
    const LocalBytes front = slot.bring(Piece::of(context));
    plain = plain.given(context);
    const auto run_alone = [&] {
        const LocalBytes output = run_stage(slot, stage, front, plain, run);
        return output.read_all();
    };
    const bool drops = slot.law(stage).priming.drops_output;
    const std::string primer = drops ? slot.job().output_for(stage, context, run_alone) : "";
    if (primer.empty() && slot.law(stage).priming.head_must_print) {
        throw TaskFailure{Fate::Refused, stage, Fault::HeadPrintsNothing};
    }
    const LocalBytes output = run_stage(slot, stage, front + input, plain, run);
    if (output.read(0, primer.size()) != primer) {
        throw TaskFailure{Fate::Refused, stage, Fault::ContextDiffers};
    }
    return output.slice(primer.size(), output.size() - primer.size());
}

}  // namespace kq::exec
