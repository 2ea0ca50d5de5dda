#include "takeover/division.hpp"

#include <unistd.h>

#include <algorithm>
#include <set>

#include "plan/profit.hpp"
#include "takeover/files_sample.hpp"
#include "takeover/listed_files.hpp"

namespace kq::takeover {
namespace {

using Way = combine::FileCall::Way;
using Files = std::vector<split::StoredFile>;

/// The files whose bytes are a decompressor's stdin.
ListStart files_behind_stdin(HeldStages stages, size_t stage) {
    const HeldStage& first = stages.front();
    std::vector<std::string> names = first.inspection.operands;
    if (stage == 0) names = {os::path_behind(first.stand_in.input())};
    if (!first.gathered.empty()) return {.files = first.gathered, .is_whole = true};
    ListStart start{.is_whole = true};
    for (const std::string& name : names) {
        std::optional<split::StoredFile> file = split::StoredFile::at(first.stand_in.command().directory, name);
        if (!file) return {stage == 0 ? Reason(Obstacle::StdinIsNoFile) : Reason(Obstacle::OperandIsNoFile, name)};
        start.files.push_back(std::move(*file));
    }
    const int input = first.stand_in.input();
    if (stage == 0 &&
        (lseek(input, 0, SEEK_CUR) != 0 || !start.files[0].identity.is_file_of(os::FileIdentity::of(input)))) {
        return {Obstacle::StdinIsNoFile};
    }
    return start;
}

/// The first two, which may have roles of their own, the last, and those whose names may set the width of a column.
Files few_of(const Files& files) {
    constexpr size_t kFew = 5;
    const auto name_size = [](const split::StoredFile& file) { return file.name.size(); };
    const auto [shortest, longest] = std::ranges::minmax_element(files, {}, name_size);
    std::set<size_t> places{0, std::min<size_t>(1, files.size() - 1), files.size() - 1,
                            static_cast<size_t>(shortest - files.begin()),
                            static_cast<size_t>(longest - files.begin())};
    for (size_t i = 0; i < files.size() && places.size() < kFew; ++i) places.insert(i);
    Files few;
    for (const size_t place : places) few.push_back(files[place]);
    // The first one that has any bytes says what format they have.
    const auto has_bytes = [](const split::StoredFile& file) { return file.size() > 0; };
    if (const auto first = std::ranges::find_if(files, has_bytes); first != files.end() && !has_bytes(few[0]))
        few[0] = *first;
    // A name can show only one content.
    std::set<std::string> names;
    std::erase_if(few, [&](const split::StoredFile& file) { return !names.insert(file.name).second; });
    return few;
}

uint64_t bytes_of(const Files& files) {
    uint64_t bytes = 0;
    for (const split::StoredFile& file : files) bytes += file.size();
    return bytes;
}

std::vector<os::FileIdentity> files_written_by(HeldStages stages) {
    std::vector<os::FileIdentity> all;
    for (const HeldStage& stage : stages) all.push_back(os::FileIdentity::of(stage.stand_in.output()));
    return all;
}

}  // namespace

std::optional<size_t> divisible_stage(HeldStages stages) {
    if (stages.size() > 1 && stages[0].feeds_decoder(stages[1])) return 1;
    const HeldStage& first = stages.front();
    const bool has_files =
        first.may_divide() && (!first.takes_files(Way::Content) || stdin_of(first.stand_in) == synth::Stdin::File);
    return has_files ? std::optional<size_t>(0) : std::nullopt;
}

OpenedInput open_divided(Services& services, HeldStages stages, size_t stage) {
    HeldStage& held = stages[stage];
    synth::FileNaming naming = std::move(*held.files.naming);
    held.files.naming.reset();
    ListStart start{.is_whole = true};
    if (naming.call.way == Way::List) start = await_list(held.stand_in, naming.call.list);
    if (naming.call.way == Way::Content) start = files_behind_stdin(stages, stage);
    if (start.refusal) return {start.refusal};
    const auto files = [&]() -> Files& { return naming.call.way == Way::Operands ? naming.files : start.files; };
    if (start.is_whole && plan::is_small(bytes_of(files()), services.planning)) return {NoGain::SmallInput};
    if (!start.is_whole && files().size() < 2) return {NoGain::SlowInput};

    if (files().size() > 1 && few_of(files()).size() == 1) return {NoLaw::UnshownApart};

    const bool prints_to_terminal = isatty(held.stand_in.output()) != 0;
    synth::FileVerdict verdict = services.synthesizer.synthesize_for_files(naming, few_of(files()), prints_to_terminal);
    if (std::optional<synth::FileNaming> other = verdict.law ? std::nullopt : naming.without_first_file()) {
        synth::FileVerdict second =
            services.synthesizer.synthesize_for_files(*other, few_of(other->files), prints_to_terminal);
        if (second.law) std::tie(naming, verdict) = std::pair(std::move(*other), std::move(second));
    }
    if (!verdict.law) return {verdict.reason};

    OpenedInput input{.facts = {bytes_of(files()), start.is_whole},
                      .is_stdin_file = stage == 0 && naming.call.way == Way::Content};
    input.signature =
        std::to_string(input.facts.bytes) + files().front().name + std::to_string(files().front().identity.modified_ns);
    input.files = start.is_whole ? files().size() : 0;
    if (!services.planning.splits_anything() && services.history.had_setback(naming.bare, input.signature)) {
        return {NoGain::RedoneBefore};
    }
    if (stage == 1)
        input.front.push_back(
            {{stages[0].inspection.filter, combine::Law{}, {}, {.copies = true}}, "copies every byte value"});
    const combine::Law law{.nothing_status = verdict.law->nothing_status,
                           .dies_of_sigpipe = verdict.law->dies_of_sigpipe};
    SurveyedStage& divided =
        input.front.emplace_back(SurveyedStage{{naming.bare, law}, verdict.evidence, verdict.files_read});
    divided.division = {.law = *verdict.law, .cache_folder = services.synthesizer.cache_folder()};
    input.front_sample = run_on_first_files(divided, files());
    if (divided.reason) return {divided.reason};
    divided.division->largest_part = largest_part_of(divided, files(), services.planning);
    if (!held.snapshot) held.snapshot.emplace(services.cluster, held.stand_in.command());

    if (naming.call.way == Way::List) {
        input.source =
            std::make_unique<ListSource>(services.cluster.rank().store(), held.stand_in, divided.division->law,
                                         start.is_whole ? input.facts.bytes : 0, files_written_by(stages));
        return input;
    }
    input.source = std::make_unique<exec::BatchSource>(std::move(files()));
    if (input.source->includes(stages.back().stand_in.output())) return {Obstacle::ReadsOwnOutput};
    return input;
}

}  // namespace kq::takeover
