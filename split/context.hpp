#pragma once

#include <cstdint>
#include <string>

#include "split/text.hpp"

namespace kq::split {

/// Follows a stream's pieces and keeps what a primed run of the next one needs: the stream's first lines, and then
/// the lines just before the piece. No line is in both parts.
class Context {
public:
    Context(uint64_t head_lines, uint64_t before_lines) : head_wanted_(head_lines), before_lines_(before_lines) {}

    std::string lines() const { return head_ + before_; }
    void pass(const Text& piece);

private:
    uint64_t head_wanted_;
    uint64_t before_lines_;
    std::string head_;
    std::string before_;
};

}  // namespace kq::split
