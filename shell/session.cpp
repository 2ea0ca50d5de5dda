#include "shell/session.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include <random>

#include "os/error.hpp"
#include "os/filter.hpp"
#include "shell/hook/protocol.hpp"

extern "C" const char kq_hook_begin[];
extern "C" const char kq_hook_end[];

namespace kq::shell {
namespace {

/// In the abstract namespace, which leaves no file behind.
sockaddr_un random_address() {
    std::random_device random;
    const std::string name = fmt::format("kq-mpi-{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random());
    sockaddr_un address{.sun_family = AF_UNIX};
    name.copy(address.sun_path + 1, sizeof address.sun_path - 1);
    return address;
}

}  // namespace

os::Fd copy_above_standard(int fd) {
    os::Fd copy(fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
    if (!copy && errno != EBADF) os::throw_errno("can't copy a descriptor for bash");
    return copy;
}

Latch::Latch() : fd_(eventfd(0, EFD_CLOEXEC)) {
    if (!fd_) os::throw_errno("can't make an eventfd");
}

void Latch::raise() {
    eventfd_write(fd_.get(), 1);
}

bool Latch::raised() const {
    pollfd watched{fd_.get(), POLLIN, 0};
    return poll(&watched, 1, 0) > 0;
}

Session::Session(uint64_t min_input, const std::string& bash, int script_input)
    : library_(copy_above_standard(os::memory_file({kq_hook_begin, kq_hook_end}).get())),
      shared_(copy_above_standard(os::memory_file().get())) {
    const uint64_t pipe_device = hook::FileId::of(os::make_pipe().read.get()).device;
    if (ftruncate(shared_.get(), sizeof(hook::Table)) != 0) os::throw_errno("can't size the memory shared with bash");
    void* memory = mmap(nullptr, sizeof(hook::Table), PROT_READ | PROT_WRITE, MAP_SHARED, shared_.get(), 0);
    if (memory == MAP_FAILED) os::throw_errno("can't map the memory shared with bash");

    table_ = static_cast<hook::Table*>(memory);
    table_->min_input = min_input;
    table_->coordinator = getpid();
    table_->library_fd = library_.get();
    table_->table_fd = shared_.get();
    table_->library = hook::FileId::of(library_.get());
    table_->table = hook::FileId::of(shared_.get());
    table_->bash = hook::FileId::of(bash.c_str());
    table_->script_input = hook::FileId::of(script_input);
    table_->pipe_device = pipe_device;
    table_->address = random_address();
    for (int resource = 0; resource < RLIM_NLIMITS; ++resource) getrlimit(resource, &table_->limits[resource]);
}

Session::~Session() {
    munmap(table_, sizeof(hook::Table));
}

void Session::allow_scouts(std::chrono::microseconds patience, bool before_loops) {
    const std::string filter = os::effectless_filter();
    if (filter.size() > sizeof table_->filter) throw os::Error("the scout's seccomp filter is too long");
    std::memcpy(table_->filter, filter.data(), filter.size());
    table_->filter_length = filter.size() / sizeof(sock_filter);
    table_->scout_patience = patience.count();
    table_->scouts_first = before_loops;
}

std::vector<std::string> Session::preload(const std::string& users_preload) const {
    return {fmt::format("{}/proc/self/fd/{} {}", hook::kPreload, library_.get(), users_preload),
            fmt::format("{}{},{},0,", hook::kSetting, library_.get(), shared_.get())};
}

void Session::add_stand_in(pid_t pid) {
    const os::Lock lock(mutex_);
    stand_ins_.insert(pid);
}

void Session::remove_stand_in(pid_t pid) {
    const os::Lock lock(mutex_);
    stand_ins_.extract(pid);
}

std::vector<pid_t> Session::stand_ins() const {
    const os::Lock lock(mutex_);
    return {stand_ins_.begin(), stand_ins_.end()};
}

}  // namespace kq::shell
