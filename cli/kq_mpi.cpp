#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "cli/check.hpp"
#include "cli/leader.hpp"
#include "cli/options.hpp"
#include "launch/launcher.hpp"
#include "launch/signal_relay.hpp"
#include "mpi-exec/ops/list.hpp"
#include "os/janitor.hpp"
#include "os/log.hpp"
#include "os/packing.hpp"
#include "os/signals.hpp"

namespace kq::cli {
namespace {

constexpr int kOwnFailure = 125;

void complain(const std::string& message) {
    fputs(("kq-mpi: " + message + "\n").c_str(), stderr);
}

std::vector<int> inherited_descriptors() {
    std::vector<int> found;
    std::error_code no_proc;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", no_proc)) {
        const int fd = std::stoi(entry.path().filename());
        if (fd > STDERR_FILENO && (fcntl(fd, F_GETFD) & FD_CLOEXEC) == 0) found.push_back(fd);
    }
    return found;
}

/// A closed standard descriptor gets a placeholder, or the next file that we open would pass for it.
void reserve_standard_descriptors() {
    for (int fd = 0; fd <= STDERR_FILENO; ++fd) {
        if (fcntl(fd, F_GETFD) < 0) open("/dev/null", O_PATH | O_CLOEXEC);
    }
}

[[noreturn]] void abandon(const std::string& message) {
    kill_script();
    launch::launch_abandoned(message);
    _exit(kOwnFailure);
}

/// So that the caller sees what it would have seen of bash: a loop in a shell stops at Ctrl-C.
void die_of(int signal) {
    const rlimit no_core{0, 0};
    setrlimit(RLIMIT_CORE, &no_core);
    std::signal(signal, SIG_DFL);
    sigset_t one;
    sigemptyset(&one);
    sigaddset(&one, signal);
    raise(signal);
    pthread_sigmask(SIG_UNBLOCK, &one, nullptr);
}

os::Status take_part(const Options& options, const launch::Launch& launch, const std::vector<int>& inherited) {
    log::start(options.log_level, launch.rank);
    launch::block_script_signals();
    os::start_janitor();
    const auto signals = launch.rank == 0 ? std::make_unique<launch::SignalRelay>() : nullptr;
    exec::Rank rank(launch.kind == launch::Launch::Kind::Mpi ? exec::mpi_transport() : exec::lone_transport(),
                    {options.jobs, options.memory, options.scratch, options.peer_timeout, abandon,
                     static_cast<uint32_t>(launch.slots), options.check ? os::pack(look_around(options)) : ""},
                    exec::perform_task);
    launch::launch_succeeded();
    if (launch.rank != 0) {
        raise_descriptor_limit();
        rank.serve();
        return {};
    }
    if (options.check) {
        rank.dismiss();
        const Checkup checkup = check_nodes(rank.peers());
        os::write_all(STDOUT_FILENO, checkup.text);
        return {.code = checkup.can_work ? 0 : 1};
    }
    try {
        return lead(rank, options, launch, inherited, *signals);
    } catch (const std::exception& error) {
        complain(error.what());
        return {.code = kOwnFailure};
    }
}

int run(int argc, char** argv) {
    const std::vector<int> inherited = inherited_descriptors();
    Options options;
    try {
        options = parse_options({argv + 1, argv + argc}, site_settings());
    } catch (const std::exception&) {
        // Every rank has found the same fault.
        if (launch::launcher_rank() != 0) return 0;
        throw;
    }
    if (!options.answer.empty()) {
        if (launch::launcher_rank() == 0) fputs(options.answer.c_str(), stdout);
        return 0;
    }
    if (const char* folder = getenv("TMPDIR"); options.scratch.empty()) {
        options.scratch = folder != nullptr && *folder != '\0' ? folder : "/tmp";
    }
    const launch::Launch launch = launch::enter_launch(argc, argv, kill_script);
    if (launch.kind == launch::Launch::Kind::Done) return launch.status;
    const os::Status status = take_part(options, launch, inherited);
    launch::launch_ended(status.as_shell());
    if (status.signal != 0 && launch.kind == launch::Launch::Kind::Alone) die_of(status.signal);
    return status.as_shell();
}

}  // namespace
}  // namespace kq::cli

int main(int argc, char** argv) {
    kq::os::prepare_signals();
    kq::cli::reserve_standard_descriptors();
    try {
        return kq::cli::run(argc, argv);
    } catch (const std::exception& error) {
        kq::cli::complain(error.what());
        return kq::cli::kOwnFailure;
    }
}
