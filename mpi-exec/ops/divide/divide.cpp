// Rank 0 deals a stage's files out by their sizes, in order, and opens only those that it has to cut:
//
//     a.gz b.gz c.gz | d.gz | e.gz ......... | ......... | ....... | f.gz g.gz
//     a group          a file   ranges of one large file               a group
//
// Each part's text stays on the rank that made it. A line or a record may run on from one part into the next, so the
// Cut behind this node moves those few bytes, as it does for any stream.

#include "mpi-exec/ops/divide/divide.hpp"

#include <algorithm>

#include "mpi-exec/ops/divide/ranges.hpp"
#include "plan/division.hpp"

namespace kq::exec {
namespace {

using Groups = combine::FileLaw::Groups;
using Way = combine::FileCall::Way;
using Files = std::span<const split::StoredFile>;

/// So that xargs runs its command once for a group, whatever else its buffer holds.
constexpr size_t kMostNameBytes = 48 << 10;

class Dealer {
public:
    explicit Dealer(Parts& parts) : parts_(parts), law_(parts.law()) {}

    void deal(const FileBatch& batch) {
        const Files all = *batch.files;
        if (all.empty()) return parts_.pause();
        const bool counts_batches = law_.call.list.batch > 0;
        for (Files rest = all; !rest.empty();) {
            const Files group = rest.first(group_size(rest));
            rest = rest.subspan(group.size());
            const Place place{.is_padded = law_.groups == Groups::Padded && group.size() == 1 && all.size() > 1,
                              .is_followed = !rest.empty() || !batch.is_last};
            for (const split::StoredFile& file : group) {
                if (file.is_link && !law_.follows_links)
                    throw SerialRedo{stage(), {Obstacle::OperandIsLink, file.name}, true};
            }
            if (!may_cut(group.front()) || !add_ranges(parts_, group.front(), place)) add_group(group, place);
            if (law_.audits_seams) before_ = parts_.file_for(group.back());
            if (counts_batches || rest.empty()) parts_.end_run();
        }
        before_.reset();
    }

private:
    uint32_t stage() const { return parts_.node().stage; }

    bool is_decoded(const split::StoredFile& file) const {
        return law_.decodes != split::Format::Other &&
               (law_.call.way == Way::Content || combine::suffix_of(file.name) == law_.suffix);
    }

    bool may_cut(const split::StoredFile& file) const {
        return file.size() > parts_.node().divided_above && (law_.cuts_at_lines || is_decoded(file));
    }

    /// A group ends where that brings it nearest to the size of a part.
    size_t group_size(Files files) const {
        if (may_cut(files[0])) return 1;
        const size_t step = law_.groups == Groups::Batches ? law_.call.list.batch : 1;
        uint64_t weight = 0;
        size_t name_bytes = 0;
        for (size_t count = 0; count < files.size(); ++count) {
            const split::StoredFile& next = files[count];
            const bool leaves_one = count == 1 || count + 1 == files.size();
            const bool may_end = count > 0 && count % step == 0 && !(law_.groups == Groups::Several && leaves_one);
            const bool is_full = weight + next.size() / 2 > parts_.node().part_bytes || name_bytes > kMostNameBytes ||
                                 count + step > plan::kMostFilesInGroup;
            if (may_end && (is_full || may_cut(next))) return count;
            weight += next.size() + plan::kBytesPerOpen;
            name_bytes += next.name.size() + 1;
        }
        return files.size();
    }

    void add_group(Files group, Place place) {
        uint64_t bytes = 0;
        for (const split::StoredFile& file : group) bytes += file.size();
        FilesTask task{parts_.task_for(bytes)};
        for (const split::StoredFile& file : group) task.files.push_back(parts_.file_for(file));
        task.are_whole = true;
        task.before = before_;
        task.padded = place.is_padded;
        task.inflates =
            parts_.node().inflates && std::ranges::all_of(group, [&](auto& file) { return is_decoded(file); });
        task.must_end_line = law_.needs_newline && place.is_followed;
        if (law_.call.way == Way::Content && place.is_followed) parts_.add_sentinel(task);
        parts_.add(parts_.job().submit(std::move(task)), bytes, group.size());
    }

    Parts& parts_;
    const combine::FileLaw& law_;
    std::optional<FilesTask::File> before_;  // the last file that this run of the command has had
};

}  // namespace

BatchSource::BatchSource(std::vector<split::StoredFile> files)
    : files_(std::make_shared<const std::vector<split::StoredFile>>(std::move(files))) {
    for (const split::StoredFile& file : *files_) size_ += file.size();
}

bool BatchSource::includes(int fd) const {
    const os::FileIdentity other = os::FileIdentity::of(fd);
    return std::ranges::any_of(*files_, [&](const split::StoredFile& file) { return file.identity.is_file_of(other); });
}

AnyQueue& BatchSource::start(Job& job) {
    return job.start<FileBatch>([this](Queue<FileBatch>& out) { out.push(FileBatch{files_, true}); });
}

AnyQueue& start_node(Job& job, const plan::Divide& node, const Inputs& inputs) {
    const auto body = [&job, node, &batches = inputs[0]->of<FileBatch>()](PieceQueue& out) {
        Parts parts(job, node, out);
        Dealer dealer(parts);
        while (const std::optional<FileBatch> batch = batches.next()) dealer.deal(*batch);
    };
    return job.start<Piece>(body, node.parts_ahead);
}

}  // namespace kq::exec
