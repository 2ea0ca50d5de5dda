#include "mpi-exec/ops/fold/unfolding.hpp"

#include <algorithm>

#include "combine/tally.hpp"
#include "split/lines.hpp"

namespace kq::exec {
namespace {

constexpr size_t kFirstExpandedPiece = 256 << 10;  // all that a `head` will want
constexpr size_t kExpandedPiece = 4 << 20;

}  // namespace

std::optional<std::string> recount(const CountedLines& lines, std::string_view printed) {
    std::string recounted;
    recounted.reserve(printed.size());
    std::string_view given = lines.text;
    for (const uint64_t count : lines.counts) {
        if (!combine::append_recounted(split::take_line(printed), split::take_line(given), count, recounted))
            return std::nullopt;
    }
    return printed.empty() ? std::optional(std::move(recounted)) : std::nullopt;
}

void expand(Job& job, const CountedLines& lines, PieceQueue& out) {
    std::string buffer;
    std::string_view rest = lines.text;
    size_t wanted = kFirstExpandedPiece;
    for (uint64_t count : lines.counts) {
        for (const std::string_view line = split::take_line(rest); count > 0;) {
            const uint64_t now = std::min<uint64_t>(count, (wanted - buffer.size()) / line.size() + 1);
            combine::append_repeated(line, now, buffer);
            count -= now;
            if (buffer.size() < wanted) continue;
            out.push(piece_on_rank_0(job, buffer));
            buffer.clear();
            wanted = std::min(wanted * 2, kExpandedPiece);
        }
    }
    out.push(piece_on_rank_0(job, buffer));
}

Piece piece_on_rank_0(Job& job, std::string_view bytes) {
    if (bytes.empty()) return {};
    Store& store = job.cluster().rank().store();
    const BlobPtr blob = store.make(bytes.size());
    try {
        os::write_all(blob->fd(), bytes);
    } catch (const os::Error& error) {
        throw os::Error("rank 0 on " + os::host_name() + ": " + store.write_failure(error.code()));
    }
    return {{job.cluster().publish(blob, 0, blob->seal())}};
}

}  // namespace kq::exec
