// A gzip stream can be entered where a deflate block starts, given the 32 KiB of text before that: its window. Such a
// place with its window is an access point. If the cache has the file's points, all ranges are inflated at once.
//
// On a first read, rank 0 guesses where blocks start. A guess is confirmed when the range in front of it ends just
// there, and else that range is tried again with its neighbours. The windows come in one of two ways:
//
//   in turn   Each range is inflated when the one before it has given its last window. That is one pass, and the
//             stages behind it work on each range as it comes.
//   ahead     All slots trace ranges, without their windows. Rank 0 resolves the traces in order, which is quick, and
//             each range is then inflated behind its real window.
//
// Either way the CRC of each member is checked at its end, and only then are the points kept.

#include "mpi-exec/ops/divide/gzip.hpp"

#include <unistd.h>

#include <deque>

#include "split/compressed/access_points.hpp"

namespace kq::exec {
namespace {

/// What the texts of a file's ranges are checked against, in their order.
struct FileChecks {
    split::GzipChecks members;
    std::optional<split::AccessPointWriter> points;
};

/// A place where a range may start.
struct Entry {
    uint64_t bit = 0;
    bool is_member = true;
};

class FirstRead {
public:
    FirstRead(Parts& parts, const Piece& content, const split::Text& text, const std::string& points_path)
        : parts_(parts), content_(content), text_(text), is_bgzf_(split::is_bgzf(text)) {
        // Small members are found again as quickly as their places could be read.
        if (!is_bgzf_) checks_->points.emplace(points_path, parts.node().part_bytes);
    }

    void run() {
        constexpr int kMostFailures = 8;  // in a row, each of which takes in twice as many ranges as the last
        while (std::optional<Range> range = next_range()) {
            for (int failures = 0; !add(*range); ++failures) {
                if (failures == kMostFailures) throw parts_.damage();
                for (int more = 1 << failures; more > 0 && !is_end(range->to); --more)
                    range->to = next_range().value().to;
                range->trace.reset();
            }
        }
    }

private:
    struct Range {
        Entry from;
        Entry to;
        std::optional<Pending<TraceTask::Result>> trace;
    };

    bool is_end(const Entry& entry) const { return entry.bit == text_.size * 8; }
    bool is_sure(const Entry& entry) const { return is_end(entry) || (is_bgzf_ && entry.is_member); }

    Entry entry_behind(const Entry& before) const {
        constexpr uint64_t kLook = 256 << 10;  // holds several blocks as gzip writes them
        const uint64_t step = parts_.node().part_bytes;
        for (uint64_t from = before.bit / 8 + step + 1; from + step / 2 < text_.size; from += std::max(step, kLook)) {
            const uint64_t until = std::min(from + kLook, text_.size);
            const uint64_t member = split::next_member(text_, split::Format::Gzip, from, until);
            const auto block =
                is_bgzf_ && member < until ? std::nullopt : split::guess_block_start(text_, from, member);
            if (block) return {*block, false};
            if (member < until) return {member * 8};
        }
        return {text_.size * 8};
    }

    static split::AccessPoint point_of(const Range& range) {
        split::AccessPoint point{range.from.bit / 8, (range.to.bit + 7) / 8};
        if (!range.from.is_member) point.ends.skipped_bits = range.from.bit % 8;
        if (!range.to.is_member) point.ends.kept_bits = (range.to.bit - 1) % 8 + 1;
        return point;
    }

    Pending<TraceTask::Result> start_trace(const Range& range) {
        const split::AccessPoint point = point_of(range);
        return parts_.job().submit(
            TraceTask{parts_.node().stage, content_.slice(point.first, point.end - point.first), point.ends});
    }

    std::optional<Range> next_range() {
        const size_t wanted = parts_.node().guesses_ahead && !is_bgzf_ ? parts_.job().options().slots : 1;
        while (ahead_.size() < wanted && !is_end(last_)) {
            Range& range = ahead_.emplace_back(Range{last_, entry_behind(last_)});
            last_ = range.to;
            if (parts_.node().guesses_ahead && !is_sure(range.to)) range.trace = start_trace(range);
        }
        if (ahead_.empty()) return std::nullopt;
        Range range = std::move(ahead_.front());
        ahead_.pop_front();
        return range;
    }

    /// Returns false if the range doesn't end where it was guessed to.
    bool add(Range& range) {
        split::AccessPoint point = point_of(range);
        const uint64_t size = point.end - point.first;
        InflateTask task{parts_.task_for(size), content_.slice(point.first, size), point.ends};
        if (!range.from.is_member) task.window = window_;
        std::optional<Pending<InflateTask::Result>> result;
        if (!is_sure(range.to) && parts_.node().guesses_ahead) {
            const TraceTask::Result trace = (range.trace ? std::move(*range.trace) : start_trace(range)).get();
            if (!trace) return false;
            window_ = trace->applied_to(window_);
        } else if (!is_sure(range.to)) {
            task.gives_last_window = true;
            InflateTask::Result inflated = parts_.job().submit(task).get();
            if (!inflated.sums) return false;
            window_ = std::move(inflated.last_window);
            result = std::move(inflated);
        }
        if (!result) result = parts_.job().submit(std::move(task));

        const bool is_last = is_end(range.to);
        const auto check = [checks = checks_, point, is_last, damage = parts_.damage()](InflateTask::Result inflated) {
            if (!inflated.sums || !checks->members.add(*inflated.sums)) throw SerialRedo(damage);
            if (checks->points)
                checks->points->add({point.first, point.end, point.ends, inflated.first_window, *inflated.sums});
            if (checks->points && is_last) checks->points->finish();
            return std::move(inflated.text);
        };
        parts_.add(std::move(*result).then(check), range.to.bit / 8 - point.first, is_last ? 1 : 0);
        return true;
    }

    Parts& parts_;
    const Piece& content_;
    const split::Text& text_;
    const bool is_bgzf_;
    std::shared_ptr<FileChecks> checks_ = std::make_shared<FileChecks>();
    std::deque<Range> ahead_;
    Entry last_;          // the end of the last range that has been guessed
    std::string window_;  // at the end of the last range that has been added
};

void read_again(Parts& parts, const Piece& content, split::AccessPointReader& points, const std::string& path) {
    const uint32_t stage = parts.node().stage;
    for (uint64_t end = 0; end < content.size();) {
        std::optional<split::AccessPoint> point = points.next();
        if (!point) throw SerialRedo{stage, Fault::InputChanged};
        InflateTask task{parts.task_for(point->end - point->first),
                         content.slice(point->first, point->end - point->first), point->ends, std::move(point->window),
                         true};
        // These sums have added up to each member's CRC before.
        const auto check = [sums = point->sums, stage, path](InflateTask::Result inflated) {
            if (inflated.sums == sums) return std::move(inflated.text);
            unlink(path.c_str());
            throw SerialRedo{stage, Fault::InputChanged};
        };
        const uint64_t before = std::exchange(end, point->end);
        parts.add(parts.job().submit(std::move(task)).then(check), end - before, end == content.size() ? 1 : 0);
    }
}

}  // namespace

void add_gzip_ranges(Parts& parts, const Piece& content, const os::FileIdentity& identity, const split::Text& text) {
    const std::string path = split::access_points_path(parts.division().cache_folder, identity, text);
    std::optional<split::AccessPointReader> points = split::AccessPointReader::open(path, text.size);
    // Points from a job with far fewer slots would leave these idle. Closer ones only cost a task each.
    const uint64_t wanted = parts.node().part_bytes;
    if (points && points->range_bytes() <= 2 * wanted && points->range_bytes() >= wanted / 16) {
        return read_again(parts, content, *points, path);
    }
    FirstRead(parts, content, text, path).run();
}

}  // namespace kq::exec
