#pragma once

#include <string>
#include <vector>

#include "mpi-exec/ops/divide/divide.hpp"
#include "takeover/held_stage.hpp"

/// The files whose names are the stdin of an xargs.
namespace kq::takeover {

/// As much of a list as has come. None of it has been consumed.
struct ListStart {
    Reason refusal;
    std::vector<split::StoredFile> files;
    bool is_whole = false;
};

/// Whether all of the list has come, and names too few bytes to split.
bool lists_little(const shell::StandIn& stand_in, const combine::ListSyntax& syntax, const plan::Options& options);

/// Waits for the list to end or to be long, for as long as xargs itself would wait.
ListStart await_list(const shell::StandIn& stand_in, const combine::ListSyntax& syntax);

/// Takes the list, and hands its files on in the batches that xargs would make.
class ListSource final : public exec::TakenSource {
public:
    /// `outputs` are the files that its pipeline writes. `size` is that of all the listed files, or 0.
    ListSource(exec::Store& store, const shell::StandIn& stand_in, combine::FileLaw law, uint64_t size,
               std::vector<os::FileIdentity> outputs);

    uint64_t size() const override { return size_; }
    exec::AnyQueue& start(exec::Job& job) override;
    void close() override { list_.reset(); }

    uint64_t taken() const override { return os::file_size(kept_->fd()); }
    bool can_replay() const override { return true; }
    void replay(int to) override;

private:
    void feed(exec::Job& job, exec::Queue<exec::FileBatch>& out);
    /// Hands on all of `names` that are sure to form whole batches, and leaves the others there.
    void hand_on(std::vector<std::string>& names, bool has_ended, exec::Queue<exec::FileBatch>& out) const;
    exec::FileBatch batch_of(std::span<const std::string> names, bool is_last) const;

    os::Command xargs_;
    combine::FileLaw law_;
    uint64_t size_;
    std::vector<os::FileIdentity> outputs_;
    os::Fd list_;
    exec::BlobPtr kept_;
};

}  // namespace kq::takeover
