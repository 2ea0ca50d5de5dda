#include "mpi-exec/ops/cut.hpp"

#include <algorithm>

namespace kq::exec {
namespace {

/// Splits large pieces and joins small ones. It reads only the bytes around each seam.
class Cutter {
public:
    Cutter(Job& job, const plan::Cut& node, PieceQueue& out)
        : job_(job),
          records_(job.law(node.stage).records),
          sizes_(node.sizes),
          keep_homes_(node.keep_homes),
          enough_(node.enough),
          whole_below_(node.whole_below),
          out_(out) {}

    void add(const Piece& piece) {
        held_.append(piece);
        while ((piece.pause || held_.size() >= least()) && cut_one(piece.pause ? Supply::Paused : Supply::Flows)) {
        }
        if (piece.pause) out_.push(Piece{.pause = true});
    }

    void finish() {
        if (count_ < 2) whole_below_ = 0;
        sizes_ = plan::shrunk_to_fill(sizes_, count_, held_.size(), job_.options());
        while (cut_one(Supply::Ended)) {
        }
    }

private:
    enum class Supply : uint8_t { Flows, Paused, Ended };

    uint64_t target() const { return sizes_.of(count_, job_.options().slots, held_.size()); }

    uint64_t least() const {
        const bool stays_home = keep_homes_ && held_.home >= 0;
        // Doubling keeps the search for the end of a huge line linear.
        const uint64_t wanted = plan::bytes_to_gather(sizes_, count_, held_.size(), stays_home, job_.options());
        return std::max(std::min(wanted, enough_), 2 * searched_);
    }

    bool cut_one(Supply input) {
        const split::Text text = job_.fetcher().text_of(held_);
        const bool is_long = text.size > std::max(target() + target() / 2, whole_below_);
        uint64_t end = is_long ? split::record_start_in(text, records_, target(), text.size) : text.size;
        if (end == text.size && input != Supply::Ended) {
            // Only the lines that follow show whether a record ends here, and a piece for the last one costs a start.
            const bool is_any_line = records_.is_any_line();
            if (!is_any_line && !is_long && text.size < enough_ && input == Supply::Flows) return false;
            if (!is_any_line || held_.open_line) end = split::last_record_start_in(text, records_, 0, end);
        }
        searched_ = end == 0 ? text.size : 0;
        if (end == 0) return false;
        out_.push(held_.take(end));
        ++count_;
        return true;
    }

    Job& job_;
    const split::Records& records_;
    plan::PieceSizes sizes_;
    bool keep_homes_;
    uint64_t enough_;
    uint64_t whole_below_;
    PieceQueue& out_;
    Piece held_;
    uint64_t count_ = 0;
    uint64_t searched_ = 0;  // bytes that have been found to hold no seam
};

}  // namespace

AnyQueue& start_node(Job& job, const plan::Cut& node, const Inputs& inputs) {
    const auto body = [&job, node, &input = inputs[0]->of<Piece>()](PieceQueue& out) {
        Cutter cutter(job, node, out);
        while (const auto piece = input.next()) cutter.add(*piece);
        cutter.finish();
    };
    return job.start<Piece>(body, 1);
}

}  // namespace kq::exec
