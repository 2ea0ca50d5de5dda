#include "mpi-exec/flow/segment.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kWorthItsOwnTask = 1 << 20;

/// Splits large pieces and joins small ones. It reads only the bytes around each seam.
class Cutter {
public:
    Cutter(Job& job, const split::Records& records, plan::PieceSizes sizes, bool keep_homes, Belt& out)
        : job_(job), records_(records), sizes_(sizes), keep_homes_(keep_homes), out_(out) {}

    void add(const Piece& piece) {
        held_.append(piece);
        while ((piece.pause || held_.size() >= least()) && cut_one(piece.pause ? Input::Paused : Input::Flows)) {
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
        while (cut_one(Input::Ended)) {
        }
    }

private:
    enum class Input : uint8_t { Flows, Paused, Ended };

    uint64_t target() const { return sizes_.of(count_, job_.options().slots, held_.size()); }

    uint64_t least() const {
        const bool may_be_all = count_ < std::max<size_t>(job_.options().slots, 2);
        const uint64_t wanted = may_be_all ? target() + target() / 2 + 1 : target() - target() / 4;
        // Doubling keeps the search for the end of a huge line linear.
        return std::max(keep_homes_ && held_.home >= 0 ? std::min(wanted, kWorthItsOwnTask) : wanted, 2 * searched_);
    }

    bool cut_one(Input input) {
        const split::Text text = job_.courier().text_of(held_);
        const bool is_long = text.size > target() + target() / 2;
        uint64_t end = is_long ? split::record_start_in(text, records_, target(), text.size) : text.size;
        if (end == text.size && input != Input::Ended) {
            // Only the lines that follow show whether a record ends here, and a piece for the last one costs a start.
            const bool is_any_line = records_.is_any_line();
            if (!is_any_line && !is_long && input == Input::Flows) return false;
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
    const combine::Law& law = job.law(segment.first);
    const auto body = [&job, &input, &law, sizes, keep_homes](Belt& out) {
        Cutter cutter(job, law.records, sizes, keep_homes, out);
        while (const auto piece = input.next()) cutter.add(*piece);
        cutter.finish();
    };
    Belt& pieces = job.start(body, 1);
    return audit(job, segment, law.record_lines > 1 ? align_records(job, law.record_lines, pieces) : pieces);
}

}  // namespace kq::exec
