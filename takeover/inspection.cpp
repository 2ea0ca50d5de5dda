// A stage's files can be taken in two ways. As one stream they can be cut anywhere and have any combiner, so that is
// tried first. Run apart, each under its name, they need only a law over operands, which `grep -n x *` and `zcat` have.

#include "takeover/inspection.hpp"

#include <algorithm>

#include "takeover/input.hpp"

namespace kq::takeover {
namespace {

using Way = combine::FileCall::Way;

/// More files than this aren't opened by rank 0, if there is another way.
constexpr size_t kManyFiles = 512;
/// Nor are more than this in any case.
constexpr size_t kMostOpenedFiles = 8192;

size_t operand_count(const HeldStage& stage) {
    return stage.files.naming ? stage.files.naming->files.size() : 0;
}

bool may_gather(const HeldStage& stage) {
    return operand_count(stage) > kManyFiles && stage.files.ignores_names;
}

synth::Inspection inspect_command(Services& services, const HeldStage& stage, const os::Command& command) {
    synth::Synthesizer& synthesizer = services.synthesizer;
    if (stage.files.may_encode) {
        if (!services.splits_compressors) return {NoLaw::Compresses};
        return services.verifies ? synth::Inspection{Obstacle::OutputNotVerified}
                                 : synthesizer.inspect_compressor(command);
    }
    std::optional<synth::Inspection> writer = synthesizer.inspect_writer(command, stdin_of(stage.stand_in));
    if (!writer) return synthesizer.inspect(command, stdin_of(stage.stand_in));
    if (services.verifies) return {Obstacle::OutputNotVerified};
    // Its files would come into being only with its first input.
    if (writer->outputs.also_prints && !stage.around.is_fed_by_files) return {Obstacle::CopiesStream};
    return std::move(*writer);
}

/// Inspects the command with its first few files and its last, and has the job gather all of them.
void inspect_abridged(Services& services, HeldStage& stage) {
    constexpr size_t kFirstFiles = 5;
    const synth::FileNaming& naming = *stage.files.naming;
    std::vector<std::string> names;
    for (size_t i = 0; i < kFirstFiles; ++i) names.push_back(naming.files[i].name);
    names.push_back(naming.files.back().name);
    stage.inspection = inspect_command(services, stage, naming.call.command_for(naming.bare, names));
    const std::vector<std::string>& operands = stage.inspection.operands;
    if (stage.inspection.refusal) return;
    const auto skipped = static_cast<ptrdiff_t>(names.size() - std::min(operands.size(), names.size()));
    if (operands.size() < 2 || !std::equal(names.begin() + skipped, names.end(), operands.begin(), operands.end())) {
        stage.inspection = {NoLaw::NeedsFiles};
        return;
    }
    stage.gathered.assign(naming.files.begin() + skipped, naming.files.end());
}

}  // namespace

void inspect_as_filter(Services& services, HeldStage& stage) {
    stage.is_inspected = true;
    const os::Command& command = stage.stand_in.command();
    if (may_gather(stage)) {
        inspect_abridged(services, stage);
    } else if (command.argv.size() > kMostOpenedFiles) {
        stage.inspection = {stage.files.refusal ? stage.files.refusal : Obstacle::TooManyOperands};
    } else {
        stage.inspection = inspect_command(services, stage, command);
    }
    const synth::Inspection& found = stage.inspection;
    if (found.refusal || !found.operands.empty()) stage.stand_in.not_a_filter();
    stage.record.trust_would_help = found.trust_would_help || (found.refusal && stage.files.trust_would_help);
    if (!found.refusal) stage.snapshot.emplace(services.cluster, command).add(found.files_read);
}

void inspect(Services& services, HeldStage& stage) {
    if (const Reason& objection = stage.stand_in.objection()) {
        stage.is_inspected = true;
        stage.inspection.refusal = objection;
        return;
    }
    stage.files = synth::guess_files(stage.stand_in.command());
    const bool divides_first =
        stage.may_divide() && !may_gather(stage) &&
        (!stage.takes_files(Way::Operands) || stage.files.naming->may_decode || operand_count(stage) > kManyFiles);
    if (!divides_first) inspect_as_filter(services, stage);
    // With several files, what keeps them together says more than what stops a cut at lines.
    const bool says_more = stage.files.refusal.is(Obstacle::OperandIsNoFile) || stage.files.ignores_names;
    if (stage.files.refusal && stage.inspection.refusal.is(NoLaw::Veto) && says_more) {
        stage.inspection.refusal = stage.files.refusal;
    }
}

}  // namespace kq::takeover
