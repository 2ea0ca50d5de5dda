#include "mpi-exec/cluster/piece.hpp"

#include <algorithm>

#include "split/lines.hpp"

namespace kq::exec {

Span Span::of(std::string bytes) {
    const uint64_t size = bytes.size();
    return {.size = size, .literal = std::move(bytes)};
}

Span Span::of(FileName file) {
    const uint64_t size = file.identity.size;
    return {.size = size, .file = std::move(file)};
}

Span Span::slice(uint64_t from, uint64_t count) const {
    if (is_literal()) return of(literal.substr(from, count));
    const uint64_t start = offset + from;
    if (edges && start + count <= edges->start + edges->head.size())
        return of(edges->head.substr(start - edges->start, count));
    if (edges && start >= edges->end - edges->tail.size()) {
        return of(edges->tail.substr(edges->tail.size() - (edges->end - start), count));
    }
    return {rank, blob, start, count, "", file, claim, edges};
}

Piece Piece::of(std::string bytes) {
    return bytes.empty() ? Piece{} : Piece{{Span::of(std::move(bytes))}};
}

uint64_t Piece::size() const {
    uint64_t total = 0;
    for (const Span& span : spans) total += span.size;
    return total;
}

std::optional<uint64_t> Piece::known_lines() const {
    uint64_t total = 0;
    for (const Span& span : spans) {
        total += split::count_newlines(span.literal);
        if (span.is_literal()) continue;
        const Edges* const edges = span.edges.get();
        if (edges == nullptr || !edges->lines) return std::nullopt;
        const uint64_t before = span.offset - edges->start;
        const uint64_t behind = edges->end - span.offset - span.size;
        if (before > edges->head.size() || behind > edges->tail.size()) return std::nullopt;
        total += *edges->lines - split::count_newlines(std::string_view(edges->head).substr(0, before)) -
                 split::count_newlines(std::string_view(edges->tail).substr(edges->tail.size() - behind));
    }
    return total;
}

Piece Piece::slice(uint64_t from, uint64_t count) const {
    Piece part{.home = home};
    for (auto span = spans.begin(); span != spans.end() && count > 0; ++span) {
        if (from >= span->size) {
            from -= span->size;
            continue;
        }
        part.spans.push_back(span->slice(from, std::min(count, span->size - from)));
        count -= part.spans.back().size;
        from = 0;
    }
    return part;
}

void Piece::append(const Piece& next) {
    if (next.size() > size()) home = next.home;
    for (const Span& span : next.spans) {
        Span* last = spans.empty() ? nullptr : &spans.back();
        if (last != nullptr && span.blob != 0 && last->rank == span.rank && last->blob == span.blob &&
            last->offset + last->size == span.offset) {
            last->size += span.size;
        } else if (span.size > 0) {
            spans.push_back(span);
        }
    }
    if (!next.spans.empty()) open_line = next.open_line;
}

Piece Piece::take(uint64_t count) {
    Piece front = slice(0, count);
    auto kept = spans.begin();
    for (; kept != spans.end() && kept->size <= count; ++kept) count -= kept->size;
    if (count > 0) *kept = kept->slice(count, kept->size - count);
    spans.erase(spans.begin(), kept);
    return front;
}

}  // namespace kq::exec
