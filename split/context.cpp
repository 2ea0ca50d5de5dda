#include "split/context.hpp"

#include <algorithm>

namespace kq::split {

void Context::pass(const Text& piece) {
    const uint64_t head_end = after_lines(piece, 0, head_wanted_);
    if (head_end > 0) {
        const std::string lines = piece.read(0, head_end);
        head_wanted_ -= count_newlines(lines);
        head_ += lines;
    }
    if (before_lines_ == 0) return;
    const uint64_t start = std::max(head_end, start_of_last_lines(piece, before_lines_));
    before_ += piece.read(start, piece.size - start);
    const Text held{before_.size(), [this](uint64_t offset, uint64_t size) { return before_.substr(offset, size); }};
    before_.erase(0, start_of_last_lines(held, before_lines_));
}

}  // namespace kq::split
