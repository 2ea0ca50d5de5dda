#include "mpi-exec/ops/divide/part.hpp"

#include "split/lines.hpp"

namespace kq::exec {

Piece PartText::piece() && {
    if (!bytes.spans.empty() && !bytes.spans[0].is_literal()) {
        Span& span = bytes.spans[0];
        span.edges = std::make_shared<Edges>(
            Edges{span.offset, span.offset + span.size, std::move(head), std::move(tail), lines});
    }
    return std::move(bytes);
}

LocalBytes PartTask::run_command(Slot& slot, const std::vector<NamedBytes>& files, bool padded, int& status) const {
    const combine::FileCall& call = law(slot).call;
    const os::Command bare = slot.job().localize(stage);
    os::Confinement confinement{.limits = {.output_bytes = most_text}};
    confinement.substitutes = slot.job().side_files(stage, bare, [&](const SideFile& file) { return slot.keep(file); });

    std::vector<std::string> names;
    std::vector<LocalBytes> shown;
    LocalBytes input;
    for (const NamedBytes& file : files) {
        names.push_back(file.name);
        if (call.way == combine::FileCall::Way::Content) {
            input = std::move(input) + file.bytes;
        } else if (!file.is_in_place) {
            const int fd = shown.emplace_back(slot.as_file(file.bytes)).extents[0].fd;
            confinement.substitutes.push_back({os::resolve(bare.directory, file.name), fd});
        }
    }
    if (padded) names.emplace_back(combine::kEmptyOperand);
    if (call.way == combine::FileCall::Way::List) input = slot.bring(Piece::of(call.list_of(names)));
    confinement.feed = input.extents;

    StageRun run;
    LocalBytes output = slot.run(stage, call.command_for(bare, names), std::move(confinement), expected, run);
    status = run.status;
    return output;
}

LocalBytes PartTask::write_text(Slot& slot, const std::function<void(const combine::Sink&)>& fill) const {
    uint64_t size = 0;
    return slot.write(expected, [&](const combine::Sink& sink) {
        fill([&](std::string_view text) {
            if (slot.job().cancelled) throw TaskFailure{Fate::Cancelled, stage};
            if ((size += text.size()) > most_text) refuse(Fault::PartOverflows);
            sink(text);
        });
    });
}

PartText PartTask::hand_in(Slot& slot, const LocalBytes& text, int status) const {
    PartText part{.bytes = slot.hand_in(text), .status = status};
    if (part.bytes.home < 0) return part;
    const uint64_t edge = std::min(edge_bytes, text.size());
    part.head = text.read(0, edge);
    part.tail = text.read(text.size() - edge, edge);
    if (!counts_lines) return part;
    part.lines = 0;
    split::for_each_block(text.extents, [&](std::string_view lines) {
        *part.lines += split::count_newlines(lines);
        return true;
    });
    return part;
}

}  // namespace kq::exec
