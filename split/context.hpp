#pragma once

#include <cstdint>
#include <string>

#include "split/records.hpp"

namespace kq::split {

/// Follows a stream's pieces and keeps what a primed run of the next one needs: the stream's head, and then the lines
/// just before the piece. No line is in both parts. The head is the marked header, if the records have one, and then
/// `head_lines` lines, up to where a record starts.
class Context {
public:
    Context(uint64_t head_lines, uint64_t before_lines, Records records = {})
        : head_wanted_(head_lines), before_lines_(before_lines), records_(std::move(records)) {}

    std::string lines() const { return head_ + before_; }
    const std::string& head() const { return head_; }

    /// Returns how many of the piece's bytes belong to the head.
    uint64_t pass(const Text& piece);

private:
    uint64_t head_wanted_;
    uint64_t before_lines_;
    Records records_;
    bool past_header_ = false;
    std::string head_;
    std::string before_;
};

}  // namespace kq::split
