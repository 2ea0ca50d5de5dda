#pragma once

#include <memory>
#include <optional>
#include <string>
#include <unordered_map>

#include "mpi-exec/cluster/message.hpp"

namespace kq::exec {

/// Where a task should run.
struct Affinity {
    int home = -1;         ///< the rank that holds the task's data. An idle rank may take the task from a busy home
    bool pinned = false;   ///< only `home` will do, for as long as it is there
    bool insists = false;  ///< it runs even when memory is short there
    /// Nobody waits for it yet. It starts only on an idle slot, and other tasks take that slot to be idle still.
    bool is_guess = false;
};

/// A task, as it is given to the scheduler.
struct TaskOrder {
    uint64_t job = 0;
    std::string kind;
    Packed task;
    Affinity affinity;
    bool is_remakable = false;  ///< it reads only stored files, so its blob may be dropped and made again
};

/// Where each blob is, who still needs it, and which task made it.
///
/// A blob keeps the id under which it was first made. Its bytes are kept while it has users: rank 0's claim on it, and
/// the unfinished tasks that read it. Its entry is kept for longer, while any blob that was made from it has an entry,
/// since making that one again may mean making this one again first.
class Lineage {
public:
    /// One rank's copy of a blob.
    struct Copy {
        int rank = 0;
        uint64_t stored_as = 0;
        uint64_t offset = 0;  ///< at which the task's output starts
    };

    /// Adds a blob that has one user. `maker` is null for one that no task made, such as an input file.
    void add(const Copy& copy, std::shared_ptr<const TaskOrder> maker);
    void use(uint64_t blob) { ++blobs_.at(blob).users; }
    /// Returns the copy to drop, if that was its last user.
    std::optional<Copy> release(uint64_t blob);

    /// Keeps the entry until forget(), but not the bytes. Returns false, and does nothing, if they can't be made again.
    bool remember(uint64_t blob);
    void forget(uint64_t blob);

    /// The rank that made its first copy.
    int origin_of(uint64_t blob) const { return blobs_.at(blob).origin; }

    bool has_copy(uint64_t blob) const { return blobs_.at(blob).copy.has_value(); }
    /// The same bytes in the present copy of the span's blob, which must have one.
    Span locate(Span span) const;

    void lose_copies_on(int rank);
    /// Null if the blob can't be made again.
    std::shared_ptr<const TaskOrder> maker_of(uint64_t blob) const;
    /// Notes the result of making it again. With no copy, that has failed, and isn't to be tried once more.
    void remade(uint64_t blob, const std::optional<Copy>& copy);

    size_t size() const { return blobs_.size(); }

private:
    struct Entry {
        std::optional<Copy> copy;
        uint64_t first_offset = 0;  // of its first copy, to which all spans refer
        std::shared_ptr<const TaskOrder> maker;
        int origin = 0;
        bool is_gone_for_good = false;
        uint32_t users = 1;
        uint32_t heirs = 0;  // the spans of it that other entries' makers read, or that are remembered
    };

    void forget_if_unneeded(uint64_t blob);

    std::unordered_map<uint64_t, Entry> blobs_;
};

}  // namespace kq::exec
