#include "mpi-exec/ops/divide/gather.hpp"

#include "mpi-exec/ops/divide/parts.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kGatheredBytes = 4 << 20;  // a file this large is read in place
constexpr size_t kMostGathered = 512;
constexpr uint64_t kGatheredEdge = 4 << 10;

}  // namespace

PartText GatherTask::perform(Slot& slot) const {
    const LocalBytes text = write_text(slot, [&](const combine::Sink& sink) {
        for (const Span& span : files.spans) {
            const std::string bytes = slot.bring({{span}}).read_all();
            if (bytes.size() != span.size) refuse(Fault::InputChanged);
            if (must_end_lines && !bytes.ends_with('\n')) refuse(Obstacle::OperandEndsInMidLine);
            sink(bytes);
        }
    });
    return hand_in(slot, text);
}

AnyQueue& GatheringSource::start(Job& job) {
    return job.start<Piece>([this, &job](PieceQueue& out) { feed(job, out); });
}

void GatheringSource::feed(Job& job, PieceQueue& out) const {
    GatherTask task{{.most_text = UINT64_MAX, .edge_bytes = kGatheredEdge}, {}, !joins_lines_};
    const auto submit = [&] {
        if (task.files.spans.empty()) return;
        out.push(job.submit(task).then([](PartText part) { return std::move(part).piece(); }));
        task.files = {};
        task.expected = 0;
    };
    for (const split::StoredFile& file : files()) {
        Piece content = content_of(directory_, file);
        const bool is_last = &file == &files().back();
        if (file.size() < kGatheredBytes && !is_last) {
            task.files.append(content);
            task.expected += file.size();
            if (task.expected >= kGatheredBytes || task.files.spans.size() == kMostGathered) submit();
            continue;
        }
        submit();
        content.open_line = file.size() > 0 && job.fetcher().read(content.slice(file.size() - 1, 1)) != "\n";
        if (content.open_line && !joins_lines_ && !is_last) throw SerialRedo{0, Obstacle::OperandEndsInMidLine, true};
        out.push(std::move(content));
    }
}

std::string GatheringSource::sample(Sampler sampler, uint64_t size) const {
    std::string start;
    for (size_t i = 0; i < std::min(files().size(), kMostGathered) && start.size() < 2 * size; ++i) {
        const os::Fd file = os::open_regular(os::resolve(directory_, files()[i].name));
        if (file) start += os::read_extent({file.get(), 0, std::min(files()[i].size(), 2 * size)});
    }
    return sampler(split::text_in(start), size);
}

}  // namespace kq::exec
