// Each range of a file is shown to the user's command as a file of its own, under the real name. Where the format has
// a checksum or an index over the whole file, the range is given its own, and the file's is checked here.

#include "mpi-exec/ops/divide/ranges.hpp"

#include "mpi-exec/ops/divide/gzip.hpp"
#include "plan/division.hpp"
#include "split/compressed/xz.hpp"

namespace kq::exec {
namespace {

using split::Format;

void add_lines(Parts& parts, const FilesTask::File& file, Place place) {
    const uint64_t size = file.content.size();
    const uint64_t count = (size - 1) / parts.node().part_bytes + 1;
    for (uint64_t part = 0; part < count; ++part) {
        const uint64_t from = size / count * part;
        const uint64_t until = part + 1 == count ? size : from + size / count;
        LinesTask task{parts.task_for(until - from), file, from, until, place.is_padded};
        task.must_end_line = parts.law().needs_newline && place.is_followed;
        parts.add(parts.job().submit(std::move(task)), until - from, until == size ? 1 : 0);
    }
}

/// For gzip members and zstd frames, which stand alone as they are.
bool add_members(Parts& parts, const FilesTask::File& file, const split::Text& text, Place place) {
    for (uint64_t start = 0, end = 0; start < text.size; start = end) {
        const uint64_t target = std::min(text.size, start + parts.node().part_bytes);
        const uint64_t limit = std::min(text.size, target + plan::kFarthestMember);
        end = split::next_member(text, parts.law().decodes, target, limit);
        if (end == limit) end = text.size;
        if (end - start == text.size) return false;

        FilesTask task{parts.task_for(end - start), {{file.name, file.content.slice(start, end - start)}}};
        const bool is_stream = parts.law().call.way == combine::FileCall::Way::Content;
        if (end < text.size || (is_stream && place.is_followed)) parts.add_sentinel(task);
        parts.add(parts.job().submit(std::move(task)), end - start, end == text.size ? 1 : 0);
    }
    return true;
}

bool add_xz_blocks(Parts& parts, const FilesTask::File& file, const split::Text& text) {
    const std::vector<split::XzBlock> blocks = split::xz_blocks(text);
    if (blocks.size() < 2) return false;
    uint64_t counted = 0;
    for (auto first = blocks.begin(), end = first; first != blocks.end(); first = end) {
        uint64_t stop = first->offset;
        uint64_t text_size = 0;
        // A gap is the end of a stream, and the next may have another kind of checksum.
        for (; end != blocks.end() && end->offset == stop && stop - first->offset < parts.node().part_bytes; ++end) {
            stop = end->end();
            text_size += end->text_size;
        }
        Piece stream = Piece::of(split::xz_header(first->check));
        stream.append(file.content.slice(first->offset, stop - first->offset));
        stream.append(Piece::of(split::xz_ending({first, end}, first->check)));
        FilesTask task{parts.task_for(0), {{file.name, std::move(stream)}}};
        task.expected = std::min(text_size, task.most_text);
        const bool is_last = end == blocks.end();
        const uint64_t before = std::exchange(counted, is_last ? text.size : stop);
        parts.add(parts.job().submit(std::move(task)), counted - before, is_last ? 1 : 0);
    }
    return true;
}

void add_bzip2_blocks(Parts& parts, const FilesTask::File& file, const split::Text& text) {
    const char level = text.read(3, 1).at(0);
    const auto checks = std::make_shared<split::Bzip2Checks>();
    for (uint64_t start = 0, size = 0; start < text.size; start += size) {
        size = std::min(parts.node().part_bytes, text.size - start);
        const bool is_last = start + size == text.size;
        const auto check = [checks, is_last, damage = parts.damage()](Bzip2Task::Result result) {
            if (!checks->add(result.marks) || (is_last && !checks->has_ended())) throw SerialRedo(damage);
            return std::move(result.text);
        };
        Bzip2Task task{parts.task_for(size), {file.name, file.content.slice(start, text.size - start)}, size, level};
        parts.add(parts.job().submit(std::move(task)).then(check), size, is_last ? 1 : 0);
    }
}

}  // namespace

bool add_ranges(Parts& parts, const split::StoredFile& stored, Place place) {
    const FilesTask::File file = parts.file_for(stored);
    const BlobPtr opened = parts.job().fetcher().find(file.content.spans[0]);
    if (!opened) return false;
    const split::Text text = split::text_of({opened->fd(), 0, stored.size()});
    if (split::format_of(text) != parts.law().decodes) return false;
    switch (parts.law().decodes) {
        case Format::Other: add_lines(parts, file, place); return true;
        case Format::Bzip2: add_bzip2_blocks(parts, file, text); return true;
        case Format::Xz: return add_xz_blocks(parts, file, text);
        case Format::Gzip:
            if (!parts.node().inflates) break;
            add_gzip_ranges(parts, file.content, stored.identity, text);
            return true;
        case Format::Zstd: break;
    }
    return add_members(parts, file, text, place);
}

}  // namespace kq::exec
