#include "mpi-exec/ops/divide/parts.hpp"

namespace kq::exec {

Piece content_of(const std::string& directory, const split::StoredFile& file) {
    return {{Span::of(FileName{os::resolve(directory, file.name), file.identity})}};
}

Parts::Parts(Job& job, const plan::Divide& node, PieceQueue& out) : job_(job), node_(node), out_(out) {}

FilesTask::File Parts::file_for(const split::StoredFile& file) const {
    return {file.name, content_of(job_.plan().stages[node_.stage].filter.directory, file)};
}

PartTask Parts::task_for(uint64_t bytes) const {
    const auto seen = static_cast<double>(seen_->bytes);
    const double growth = std::max(job_.plan().stages[node_.stage].measures.growth,
                                   seen > 0 ? static_cast<double>(seen_->text) / seen : 0);
    const auto expected = static_cast<uint64_t>(static_cast<double>(bytes) * growth);
    return {node_.stage, expected, node_.most_text, node_.edge_bytes, node_.counts_lines};
}

void Parts::add_sentinel(FilesTask& task) const {
    // Two members, since a decoder that copies what it can't decode would print the text of one too.
    const std::string half = "the end of a part\n";
    const std::string member = split::encoded(law().decodes, half);
    task.sentinel = half + half;
    task.sentinel_members = member + member;
}

void Parts::add(Pending<PartText> text, uint64_t bytes, uint64_t files) {
    out_.push(std::move(text).then([&job = job_, stage = node_.stage, seen = seen_, bytes, files](PartText part) {
        const uint64_t size = part.bytes.size();
        seen->bytes += bytes;
        seen->text += size;
        seen->status_of_run = std::min(seen->status_of_run.value_or(part.status), part.status);
        job.count(stage, [&](StageTotals& totals) {
            ++totals.pieces;
            totals.input_bytes += bytes;
            totals.output_bytes += size;
            totals.files += files;
            totals.audits += part.is_audited ? 1 : 0;
        });
        return std::move(part).piece();
    }));
}

void Parts::end_run() {
    if (law().nothing_status == 0) return;
    out_.push(Pending<Piece>::made_by([&job = job_, stage = node_.stage, seen = seen_] {
        const int status = std::exchange(seen->status_of_run, std::nullopt).value_or(0);
        job.count(stage, [&](StageTotals& totals) { totals.status = std::max(totals.status.value_or(0), status); });
        return Piece{};
    }));
}

}  // namespace kq::exec
