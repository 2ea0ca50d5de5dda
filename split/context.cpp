#include "split/context.hpp"

#include <algorithm>

namespace kq::split {

uint64_t Context::pass(const Text& piece) {
    uint64_t head_end = past_header_ ? 0 : end_of_marked_lines(piece, records_.header_mark);
    past_header_ = past_header_ || head_end < piece.size;
    if (head_wanted_ > 0 && head_end < piece.size) {
        const uint64_t header_end = std::exchange(head_end, after_lines(piece, head_end, head_wanted_));
        head_wanted_ -= count_newlines(piece.read(header_end, head_end - header_end));
        head_end = record_start_in(piece, records_, head_end, piece.size);
    }
    if (head_end > 0) head_ += piece.read(0, head_end);
    if (before_lines_ == 0) return head_end;
    const uint64_t start = std::max(head_end, start_of_last_lines(piece, before_lines_));
    before_ += piece.read(start, piece.size - start);
    before_.erase(0, start_of_last_lines(text_in(before_), before_lines_));
    return head_end;
}

}  // namespace kq::split
