#pragma once

#include <memory>
#include <vector>

#include "mpi-exec/ops/read.hpp"
#include "split/stored_file.hpp"

namespace kq::exec {

/// The files of one run of a command, or of some whole runs if xargs counts its batches. A batch without files says
/// that a list has stalled.
struct FileBatch {
    std::shared_ptr<const std::vector<split::StoredFile>> files;
    bool is_last = false;
};

/// Files that are all known at the start.
class BatchSource : public Source {
public:
    explicit BatchSource(std::vector<split::StoredFile> files);

    uint64_t size() const override { return size_; }
    bool includes(int fd) const override;
    AnyQueue& start(Job& job) override;

protected:
    const std::vector<split::StoredFile>& files() const { return *files_; }

private:
    std::shared_ptr<const std::vector<split::StoredFile>> files_;
    uint64_t size_ = 0;
};

AnyQueue& start_node(Job& job, const plan::Divide& node, const Inputs& inputs);

}  // namespace kq::exec
