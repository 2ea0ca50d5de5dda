#pragma once

#include "mpi-exec/ops/divide/divide.hpp"
#include "mpi-exec/ops/divide/part.hpp"

namespace kq::exec {

/// Reads small files into one blob.
struct GatherTask : PartTask {
    static constexpr const char* kName = "gather";
    using Result = PartText;

    Piece files;  ///< a span for each
    bool must_end_lines = false;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        PartTask::serialize(archive);
        archive(files, must_end_lines);
    }
};

/// Files that are one stream, as with a FileSource, but too many to be held open. The slots read them in groups.
class GatheringSource final : public BatchSource {
public:
    /// `joins_lines`: a line may run on from one file into the next.
    GatheringSource(std::string directory, std::vector<split::StoredFile> files, bool joins_lines)
        : BatchSource(std::move(files)), directory_(std::move(directory)), joins_lines_(joins_lines) {}

    AnyQueue& start(Job& job) override;
    std::string sample(Sampler sampler, uint64_t size) const override;

private:
    void feed(Job& job, PieceQueue& out) const;

    std::string directory_;
    bool joins_lines_;
};

}  // namespace kq::exec
