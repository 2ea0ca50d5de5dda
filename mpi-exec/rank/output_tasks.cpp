#include <fcntl.h>
#include <unistd.h>

#include "mpi-exec/rank/workbench.hpp"

namespace kq::exec {

void perform(Workbench& bench, const ShareTask& task) {
    const os::Fd seen = os::open_regular(task.file.path);
    if (seen && os::FileIdentity::of(seen.get()).same_as(task.file.identity)) {
        bench.job().output.reset(open(("/proc/self/fd/" + std::to_string(seen.get())).c_str(), O_WRONLY | O_CLOEXEC));
    }
    bench.result().shares = static_cast<bool>(bench.job().output);
}

void perform(Workbench& bench, const WriteTask& task) {
    const Local bytes = bench.bring(task.bytes);
    try {
        os::Fd file = os::duplicate(bench.job().output.get());
        uint64_t offset = task.offset;
        for (const os::Extent& extent : bytes.extents) {
            os::copy_extent(extent, file.get(), offset);
            offset += extent.size;
        }
        // Closing is what makes a network file system send the bytes on, and report a failure.
        if (close(file.release()) != 0) os::throw_errno("can't write");
    } catch (const os::Error& error) {
        throw Setback{Verdict::Refused, 0, error.what()};
    }
}

}  // namespace kq::exec
