#include "mpi-exec/flow/segment.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kWorthItsOwnTask = 1 << 20;

/// Splits large pieces and joins small ones. It reads only the bytes around each seam.
class Cutter {
public:
    Cutter(Job& job, plan::PieceSizes sizes, bool keep_homes, Belt& out)
        : job_(job), sizes_(sizes), keep_homes_(keep_homes), out_(out) {}

    void add(const Piece& piece) {
        held_.append(piece);
        while ((piece.pause || held_.size() >= least()) && cut_one(false)) {
        }
        if (piece.pause) out_.push(Piece{.pause = true});
    }

    void finish() {
        // An input that is smaller than planned is still spread over the slots.
        const size_t slots = std::max<size_t>(job_.options().slots, job_.options().min_input == 0 ? 2 : 1);
        if (count_ < slots) {
            const uint64_t parts = std::clamp<uint64_t>(held_.size() / sizes_.least, 1, slots - count_);
            sizes_.first = sizes_.full = std::min(target(), held_.size() / parts + 1);
        }
        while (cut_one(true)) {
        }
    }

private:
    uint64_t target() const { return sizes_.of(count_, job_.options().slots, held_.size()); }

    uint64_t least() const {
        const bool may_be_all = count_ < std::max<size_t>(job_.options().slots, 2);
        const uint64_t wanted = may_be_all ? target() + target() / 2 + 1 : target() - target() / 4;
        // Doubling keeps the search for the end of a huge line linear.
        return std::max(keep_homes_ && held_.home >= 0 ? std::min(wanted, kWorthItsOwnTask) : wanted, 2 * searched_);
    }

    bool cut_one(bool ended) {
        const split::Text text = job_.courier().text_of(held_);
        uint64_t end = text.size > target() + target() / 2 ? split::line_start_from(text, target()) : text.size;
        if (end == text.size && held_.open_line && !ended) end = split::after_newline_before(text, end, 1);
        searched_ = end == 0 ? text.size : 0;
        if (end == 0) return false;
        out_.push(held_.take(end));
        ++count_;
        return true;
    }

    Job& job_;
    plan::PieceSizes sizes_;
    bool keep_homes_;
    Belt& out_;
    Piece held_;
    uint64_t count_ = 0;
    uint64_t searched_ = 0;
};

/// The slots count each piece's lines, and then the lines past its last whole record go to the next piece.
Belt& align_records(Job& job, uint64_t record_lines, Belt& pieces) {
    Belt& counts = job.start([&job, &pieces](Belt& out) {
        while (auto piece = pieces.next()) {
            out.push(piece->size() == 0 ? Parcel(*piece) : job.submit(CountTask{*piece}, {piece->home}, *piece));
        }
    });
    return job.start([&job, &counts, record_lines](Belt& out) {
        Piece held;
        uint64_t lines = 0;
        while (auto parcel = counts.pop()) {
            lines += parcel->open().lines;
            held.append(parcel->input());
            if (lines >= record_lines) {
                lines %= record_lines;
                out.push(held.take(split::after_newline_before(job.courier().text_of(held), held.size(), lines + 1)));
            }
            if (parcel->input().pause) out.push(Piece{.pause = true});
        }
        out.push(std::move(held));
    });
}

}  // namespace

Belt& cut(Job& job, const plan::Segment& segment, Belt& input, plan::PieceSizes sizes) {
    // Joining the outputs of several ranks would move them. Only a sort, which gains from long runs, is worth that.
    const bool keep_homes = job.cluster().rank().peers().size() > 1 &&
                            combine::flow_of(job.law(segment.last).combiner) != combine::Flow::Merge;
    const auto body = [&job, &input, sizes, keep_homes](Belt& out) {
        Cutter cutter(job, sizes, keep_homes, out);
        while (const auto piece = input.next()) cutter.add(*piece);
        cutter.finish();
    };
    Belt& pieces = job.start(body, 1);
    const uint32_t record_lines = job.law(segment.first).record_lines;
    return record_lines > 1 ? align_records(job, record_lines, pieces) : pieces;
}

}  // namespace kq::exec
