#include <fcntl.h>

#include "mpi-exec/rank/workbench.hpp"
#include "os/shared_storage.hpp"

namespace kq::exec {

void perform(Workbench& bench, const ShareTask& task) {
    const os::Fd seen = os::open_regular(task.file.path);
    if (seen && os::can_write_together(seen.get(), task.file.identity, task.file_system)) {
        bench.job().output.reset(open(("/proc/self/fd/" + std::to_string(seen.get())).c_str(), O_WRONLY | O_CLOEXEC));
    }
    bench.result().shares = static_cast<bool>(bench.job().output);
}

void perform(Workbench& bench, const WriteTask& task) {
    const Local bytes = bench.bring(task.bytes);
    try {
        const int file = bench.job().output.get();
        uint64_t offset = task.offset;
        for (const os::Extent& extent : bytes.extents) {
            os::copy_extent(extent, file, offset);
            offset += extent.size;
        }
        os::check_close(file);
    } catch (const os::Error& error) {
        throw Setback{Verdict::Refused, 0, {Fault::WriteFailed, std::strerror(error.code())}};
    }
}

}  // namespace kq::exec
