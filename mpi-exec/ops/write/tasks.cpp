#include "mpi-exec/ops/write/tasks.hpp"

#include <fcntl.h>

#include <cstring>

#include "os/shared_storage.hpp"

namespace kq::exec {

bool ShareTask::perform(Slot& slot) const {
    const os::Fd seen = os::open_regular(file.path);
    if (seen && os::can_write_together(seen.get(), file.identity, file_system)) {
        const std::string path = "/proc/self/fd/" + std::to_string(seen.get());
        slot.job().set_output(output, os::Fd(open(path.c_str(), O_WRONLY | O_CLOEXEC)));
    }
    return slot.job().output(output) >= 0;
}

uint64_t WriteTask::perform(Slot& slot) const {
    const LocalBytes local = slot.bring(bytes);
    try {
        const int file = slot.job().output(output);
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
