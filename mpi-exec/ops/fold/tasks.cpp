#include "mpi-exec/ops/fold/tasks.hpp"

#include <algorithm>
#include <span>

#include "plan/combining.hpp"

namespace kq::exec {
namespace {

LineTable hand_in_table(Slot& slot, const combine::Tally& tally) {
    const std::string_view counts(reinterpret_cast<const char*>(tally.counts().data()), tally.counts().size_bytes());
    const LocalBytes bytes = slot.write(tally.text().size() + counts.size(), [&](const combine::Sink& sink) {
        sink(tally.text());
        sink(counts);
    });
    return {slot.hand_in(bytes), tally.text().size()};
}

}  // namespace

std::vector<uint64_t> counts_from(std::string_view bytes) {
    std::vector<uint64_t> counts(bytes.size() / sizeof(uint64_t));
    bytes.copy(reinterpret_cast<char*>(counts.data()), counts.size() * sizeof(uint64_t));
    return counts;
}

TallyTask::Result TallyTask::perform(Slot& slot) const {
    RunTask::Result ran;
    const LocalBytes lines = run.run_stages(slot, ran);
    const uint64_t most = std::min<uint64_t>(plan::most_distinct_bytes(lines.size()), combine::Tally::kMostText / 2);
    combine::Tally tally;
    const bool shrinks = split::for_each_block(lines.extents, [&](std::string_view block) {
        if (block.size() >= combine::Tally::kMostText / 2) return false;
        tally.add_lines(block);
        return tally.text().size() <= most;
    });
    Result result{.open_line = !lines.ends_line(), .runs = std::move(ran.runs)};
    if (shrinks) {
        result.table = hand_in_table(slot, tally);
    } else {
        result.lines = slot.hand_in(lines);
    }
    return result;
}

LineTable JoinTablesTask::perform(Slot& slot) const {
    combine::Tally tally;
    for (const LineTable& table : tables) {
        const std::vector<uint64_t> counts = counts_from(slot.bring(table.counts()).read_all());
        std::span<const uint64_t> rest = counts;
        split::for_each_block(slot.bring(table.text()).extents, [&](std::string_view lines) {
            rest = rest.subspan(tally.add_counted(lines, rest));
            if (tally.memory_bytes() > most_memory) throw TaskFailure{Fate::Refused, 0, Fault::TooManyDistinctLines};
            return true;
        });
    }
    return hand_in_table(slot, tally);
}

}  // namespace kq::exec
