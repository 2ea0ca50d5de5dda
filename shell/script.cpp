#include "shell/script.hpp"

#include <elf.h>
#include <link.h>
#include <sys/wait.h>

#include <csignal>
#include <future>

#include "os/error.hpp"
#include "os/janitor.hpp"
#include "os/log.hpp"
#include "os/mutex.hpp"
#include "shell/coordinator.hpp"
#include "shell/spawn.hpp"

namespace kq::shell {
namespace {

template <class Header>
bool read_header(int fd, uint64_t offset, Header& header) {
    return pread(fd, &header, sizeof header, static_cast<off_t>(offset)) == sizeof header;
}

/// Without a dynamic loader nobody would take the hook's variables out of the environment again.
bool can_preload_into(const std::string& program) {
    const os::Fd file = os::open_regular(program);
    ElfW(Ehdr) elf{};
    if (!read_header(file.get(), 0, elf) || std::memcmp(elf.e_ident, ELFMAG, SELFMAG) != 0) return false;
    ElfW(Phdr) segment{};
    if (elf.e_phentsize != sizeof segment) return false;
    for (size_t i = 0; i < elf.e_phnum && read_header(file.get(), elf.e_phoff + i * sizeof segment, segment); ++i) {
        if (segment.p_type == PT_INTERP) return true;
    }
    return false;
}

os::Command find_bash(const ScriptOptions& options) {
    os::Command caller = os::local_command({"bash"});
    os::Command bash = caller;
    bash.environment = options.environment;
    bash = bash.sibling({"bash"});
    if (bash.program.empty()) bash.program = caller.program;
    if (bash.program.empty()) throw os::Error("can't find bash on PATH");
    bash.argv.insert(bash.argv.end(), options.arguments.begin(), options.arguments.end());
    // A shell tells each command its own path in `_`, and bash's first $_ comes from there.
    const std::optional<std::string> last = bash.variable("_");
    if (last && hook::FileId::of(last->c_str()) == hook::FileId::of("/proc/self/exe")) {
        bash.set_variable("_", bash.program);
    }
    return bash;
}

}  // namespace

struct Script::State {
    void add_hook(const os::Command& command, Spawn& child);
    void parent(const Spawn& child, std::promise<void> started);
    void signal(int number);

    std::shared_ptr<Session> session;
    std::optional<Coordinator> coordinator;
    std::thread parent_thread;
    Process bash;
    bool hooked = false;
    os::Status status;

    os::Mutex mutex;
    bool reaped KQ_GUARDED_BY(mutex) = false;  ///< from then on, bash's pid may be another's
};

void Script::State::add_hook(const os::Command& command, Spawn& child) {
    if (!can_preload_into(command.program)) {
        log::warn("the whole script runs serially: {} is not a dynamically linked program", command.program);
    } else if (access("/proc/self/fd", X_OK) != 0) {
        log::warn("the whole script runs serially: /proc is not mounted");
    } else {
        for (std::string& entry : session->preload(command.variable("LD_PRELOAD").value_or(""))) {
            child.environment.push_back(std::move(entry));
        }
        for (const int fd : session->descriptors()) child.inherited.push_back(fd);
        hooked = true;
    }
}

/// Runs on a thread that lives as long as bash, since the death signal follows the thread that forked.
void Script::State::parent(const Spawn& child, std::promise<void> started) {
    try {
        const pid_t pid = spawn(child);
        bash = read_process(pid).value_or(Process{.pid = pid});
    } catch (const os::Error&) {
        started.set_exception(std::current_exception());
        return;
    }
    {
        const os::Chore cleanup = os::Chore::kill_tree(bash.pid);
        started.set_value();
        siginfo_t info{};
        while (waitid(P_PID, bash.pid, &info, WEXITED | WNOWAIT) != 0 && errno == EINTR) continue;
    }
    const os::Lock lock(mutex);
    try {
        status = reap(bash.pid);
    } catch (const os::Error& error) {
        log::warn("bash's exit status is lost: {}", error.what());
        status = {.code = hook::kLostStatus};
    }
    reaped = true;
    session->bash_ended.raise();
}

/// Each shell goes before its commands. Else it would report their end and go on, and it obeys a SIGINT only if it has
/// had it by the time that its child dies.
void Script::State::signal(int number) {
    const os::Lock lock(mutex);
    std::vector<pid_t> members = session->stand_ins();
    if (!reaped) members.insert(members.begin(), bash.pid);
    const Census census = ProcessScanner(bash, session->table().bash).scan({});
    const std::vector<pid_t> family = with_descendants(heads_of(members, census.processes), census.processes);
    if (number == SIGKILL) return os::kill_trees(family);
    for (const pid_t pid : family) kill(pid, number);
}

Script::Script(ScriptOptions options, PipelineHandler handler) : state_(std::make_unique<State>()) {
    const os::Command bash = find_bash(options);
    state_->session = std::make_shared<Session>(options.min_input, bash.program, options.input);
    hook::Table& table = state_->session->table();
    if (options.look_ahead) state_->session->allow_scouts(options.scout_patience, options.scouts_first);
    os::Fd listener = listen_for_hooks(*state_->session);

    // The janitor finds bash's descendants through bash, so until then bash must stop and not die.
    Spawn child{.program = bash.program,
                .argv = bash.argv,
                .environment = bash.environment,
                .standard = {options.input, options.output, options.errors},
                .inherited = options.inherited,
                .death_signal = os::has_janitor() ? SIGSTOP : SIGKILL};
    state_->add_hook(bash, child);
    std::promise<void> promise;
    std::future<void> started = promise.get_future();
    state_->parent_thread = std::thread(&State::parent, state_.get(), std::move(child), std::move(promise));
    try {
        started.get();
        Grouper grouper(table, ProcessScanner(state_->bash, table.bash),
                        {table.script_input, hook::FileId::of(options.output), hook::FileId::of(options.errors)});
        state_->coordinator.emplace(state_->session, std::move(listener), std::move(grouper), std::move(options.shfmt),
                                    std::move(handler), std::move(options.look_ahead));
    } catch (...) {
        if (state_->bash.pid != 0) signal(SIGKILL);
        state_->parent_thread.join();
        throw;
    }
}

Script::~Script() {
    if (!state_->parent_thread.joinable()) return;
    signal(SIGKILL);
    state_->hooked = false;
    wait();
}

os::Status Script::wait() {
    if (!state_->parent_thread.joinable()) return state_->status;
    state_->parent_thread.join();
    state_->coordinator.reset();
    if (state_->hooked && !state_->session->table().loaded && state_->status.signal == 0) {
        log::warn("the whole script ran serially: bash didn't load the library that hands its commands over");
    }
    return state_->status;
}

void Script::signal_bash(int number) {
    const os::Lock lock(state_->mutex);
    if (!state_->reaped) kill(state_->bash.pid, number);
}

void Script::signal(int number) {
    state_->signal(number);
}

}  // namespace kq::shell
