#include "mpi-exec/ops/whole/task.hpp"

#include <unistd.h>

#include "mpi-exec/ops/spread.hpp"

namespace kq::exec {
namespace {

/// Bash waits while an output is fetched, so one of up to this size comes to rank 0 with the result.
constexpr uint64_t kSentAlong = 1 << 20;

}  // namespace

WholeTask::Result WholeTask::perform(Slot& slot) const {
    const bool is_foreign = slot.job().foreign();
    const std::string& directory = pipeline.stages.at(0).command.directory;
    if (is_foreign && access(directory.c_str(), X_OK) != 0) {
        throw TaskFailure{Fate::Unfit, 0, {NoLaw::NotStarted, "the script's directory is missing"}};
    }
    const BlobPtr file = is_check ? slot.scratch_blob() : nullptr;
    if (file) os::write_all(file->fd(), "earlier output\n");
    const WholeManner manner{.witnessing = os::Witnessing{is_foreign, is_check},
                             .module_folders = module_folders,
                             .output_file = file ? file->fd() : -1,
                             .most_output = most_output,
                             .cancel = &slot.job().interrupted};
    Result result;
    if (is_check) {
        result.run = run_whole(pipeline, manner, [](std::string_view) {});
    } else {
        const LocalBytes output = slot.write(
            expected_output, [&](const combine::Sink& sink) { result.run = run_whole(pipeline, manner, sink); });
        if (is_foreign && output.size() <= kSentAlong) {
            result.output = Piece::of(output.read_all());
        } else if (!result.run.refusal) {
            result.output = slot.hand_in(output);
            for (Span& span : result.output.spans) {
                if (!is_foreign && span.blob != 0) span.file = name_on_this_node(*output.blobs[0]);
            }
        }
    }
    slot.add_command_seconds(result.run.cpu_seconds);
    if (is_foreign && result.run.refusal.is(NoLaw::NotStarted)) throw TaskFailure{Fate::Unfit, 0, result.run.refusal};
    return result;
}

}  // namespace kq::exec
