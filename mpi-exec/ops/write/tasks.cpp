#include "mpi-exec/ops/write/tasks.hpp"

#include <fcntl.h>

#include <cstring>

#include "os/shared_storage.hpp"

namespace kq::exec {

bool ShareTask::perform(Slot& slot) const {
    const os::Fd seen = os::open_regular(file.path);
    if (seen && os::can_write_together(seen.get(), file.identity, file_system)) {
        slot.job().output.reset(open(("/proc/self/fd/" + std::to_string(seen.get())).c_str(), O_WRONLY | O_CLOEXEC));
    }
    return static_cast<bool>(slot.job().output);
}

uint64_t WriteTask::perform(Slot& slot) const {
    const LocalBytes local = slot.bring(bytes);
    try {
        const int file = slot.job().output.get();
        uint64_t end = offset;
        for (const os::Extent& extent : local.extents) {
            os::copy_extent(extent, file, end);
            end += extent.size;
        }
        os::check_close(file);
        return end;
    } catch (const os::Error& error) {
        throw TaskFailure{Fate::Refused, 0, {Fault::WriteFailed, std::strerror(error.code())}};
    }
}

}  // namespace kq::exec
