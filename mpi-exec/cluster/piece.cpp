#include "mpi-exec/cluster/piece.hpp"

#include <algorithm>

namespace kq::exec {

Span Span::of(std::string bytes) {
    const uint64_t size = bytes.size();
    return {.size = size, .literal = std::move(bytes)};
}

Span Span::slice(uint64_t from, uint64_t count) const {
    if (blob == 0) return of(literal.substr(from, count));
    return {rank, blob, offset + from, count, "", file, claim};
}

Piece Piece::of(std::string bytes) {
    return bytes.empty() ? Piece{} : Piece{{Span::of(std::move(bytes))}};
}

uint64_t Piece::size() const {
    uint64_t total = 0;
    for (const Span& span : spans) total += span.size;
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
