#include "cli/leader.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <future>

#include "ahead/lookahead.hpp"
#include "cli/reporter.hpp"
#include "os/error.hpp"
#include "plan/ahead.hpp"
#include "reading/reading.hpp"
#include "shell/script.hpp"
#include "takeover/handover.hpp"

namespace kq::cli {
namespace {

/// mpirun gives its ranks a pty, which commands must not take for a terminal. This puts a pipe in front of it.
class PipedStdout {
public:
    PipedStdout() {
        copier_ = std::jthread([from = std::move(pipe_.read)] {
            std::string buffer(64 << 10, '\0');
            try {
                for (ssize_t count = 0; (count = read(from.get(), buffer.data(), buffer.size())) > 0;) {
                    os::write_all(STDOUT_FILENO, {buffer.data(), static_cast<size_t>(count)});
                }
            } catch (const os::Error&) {
                return;  // the pipe closes, which tells the script
            }
        });
    }
    ~PipedStdout() { pipe_.write.reset(); }

    int fd() const { return pipe_.write.get(); }

private:
    os::Pipe pipe_ = os::make_pipe();
    std::jthread copier_;
};

/// -1 for the placeholder of a descriptor that was closed when kq-mpi started.
int if_given(int fd) {
    return (fcntl(fd, F_GETFL) & O_PATH) != 0 ? -1 : fd;
}

std::string cache_folder(const Options& options) {
    const os::Command self = os::local_command({"kq-mpi"});
    const std::string base = self.variable("XDG_CACHE_HOME").value_or("");
    const std::string home = self.variable("HOME").value_or("");
    if (options.no_cache || (!base.starts_with('/') && home.empty())) return "";
    return (base.starts_with('/') ? base : home + "/.cache") + "/kq-mpi";
}

/// By default half of the room in scratch, since the stages need some too. A stream is always kept until it has
/// reached --min-input.
uint64_t keep_limit(const Options& options, const exec::Peer& own) {
    constexpr uint64_t kOneRead = 4 << 20;
    if (options.verify) return UINT64_MAX;
    const uint64_t room = std::min(os::free_room(options.scratch) / 2,
                                   plan::room_for_streams(own.spills_to_memory ? own.memory_share : 0));
    return std::max(options.keep_input != 0 ? options.keep_input : room,
                    options.min_input == 0 ? 0 : options.min_input + kOneRead);
}

plan::Options planning_for(const Options& options, exec::Cluster& cluster) {
    const std::vector<exec::Peer>& peers = cluster.rank().peers();
    const auto memory_per_slot = [](const exec::Peer& peer) { return peer.memory / peer.slots; };
    const auto for_a_command = [](const exec::Peer& peer) {
        return plan::room_for_a_command({peer.slots, peer.memory, peer.memory_share});
    };
    const exec::Peer& tightest = *std::ranges::min_element(peers, {}, memory_per_slot);
    return {.optimize = options.optimize,
            .min_input = options.min_input,
            .piece_size = options.piece_size,
            .memory = tightest.memory,
            .slots = cluster.slots(),
            .slots_per_rank = tightest.slots,
            .ranks = peers.size(),
            .keep_input = keep_limit(options, peers[0]),
            .command_memory = for_a_command(*std::ranges::min_element(peers, {}, for_a_command)),
            .spills_to_memory = std::ranges::any_of(peers, &exec::Peer::spills_to_memory)};
}

void refuse_troubled_ranks(const std::vector<exec::Peer>& peers) {
    const auto troubled = std::ranges::find_if(peers, [](const exec::Peer& peer) { return !peer.trouble.empty(); });
    if (troubled == peers.end()) return;
    throw os::Error(fmt::format("rank {} on {}: {}", troubled - peers.begin(), troubled->host, troubled->trouble));
}

/// Makes a script known to kill_script() for as long as it lives.
struct RunningScript {
    explicit RunningScript(shell::Script& started) { set(&started); }
    ~RunningScript() { set(nullptr); }

    static void set(shell::Script* now) {
        const std::lock_guard lock(mutex);
        script = now;
    }

    static inline std::mutex mutex;
    static inline shell::Script* script = nullptr;
};

os::Status run_script(takeover::Services& services, Reporter& reporter, shell::ScriptOptions options,
                      launch::SignalRelay& signals) {
    std::promise<shell::Script*> started;
    std::once_flag failed;
    std::optional<std::string> failure;
    reporter.fail = [&, script = started.get_future().share()](const std::string& message) {
        std::call_once(failed, [&] {
            failure = message;
            script.get()->signal(SIGKILL);
        });
    };
    std::optional<ahead::Lookahead> lookahead;
    if (const auto patience = plan::scout_patience(services.planning)) {
        options.look_ahead = [&own = lookahead.emplace(services)](shell::StandIn stand_in) {
            own.accept(std::move(stand_in));
        };
        options.scout_patience = *patience;
        options.scouts_first = plan::scouts_first(services.planning);
    }
    shell::Script script(std::move(options), [&](shell::Pipeline pipeline) {
        const uint64_t site = pipeline.front().facts().site;
        takeover::PipelineRecord record = takeover::hand_over(services, std::move(pipeline));
        if (lookahead) lookahead->note_turn(site, std::move(record));
    });
    started.set_value(&script);
    const RunningScript running(script);
    // Only now, so that the script sees the limit that the user set.
    raise_descriptor_limit();
    signals.start([&](int number) {
        const bool asks_to_stop = number != SIGUSR1 && number != SIGUSR2 && number != SIGALRM;
        asks_to_stop ? script.signal(number) : script.signal_bash(number);
    });
    const os::Status status = script.wait();
    lookahead.reset();
    signals.stop();
    if (failure) throw os::Error(*failure);
    return status;
}

}  // namespace

void kill_script() {
    // The lock is kept, so that rank 0 can't see the script end and report that instead. The process is about to exit.
    RunningScript::mutex.lock();
    if (RunningScript::script != nullptr) RunningScript::script->signal(SIGKILL);
}

void raise_descriptor_limit() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

os::Status lead(exec::Rank& rank, const Options& options, const launch::Launch& launch,
                const std::vector<int>& inherited, launch::SignalRelay& signals) {
    std::optional<Journal> journal;
    os::Status status;
    std::exception_ptr failure;
    try {
        refuse_troubled_ranks(rank.peers());
        journal.emplace(options);
        exec::Cluster cluster(rank);
        reading::use_shfmt(options.shfmt);
        synth::Synthesizer synthesizer(
            {.cache_folder = cache_folder(options), .threads = static_cast<int>(rank.peers()[0].slots) + 1});
        Progress progress(options.progress);
        Reporter reporter(*journal, progress);
        takeover::Services services{planning_for(options, cluster), options.verify, cluster, synthesizer, reporter};
        services.splits_compressors = options.split_compressors;
        const auto piped = launch.stdout_is_launchers_terminal ? std::make_unique<PipedStdout>() : nullptr;
        status = run_script(services, reporter,
                            {.arguments = options.bash_arguments,
                             .environment = launch.script_environment,
                             .min_input = options.min_input,
                             .input = if_given(STDIN_FILENO),
                             .output = piped ? piped->fd() : if_given(STDOUT_FILENO),
                             .errors = if_given(STDERR_FILENO),
                             .inherited = inherited,
                             .shfmt = options.shfmt},
                            signals);
    } catch (const std::exception&) {
        failure = std::current_exception();
    }
    const std::vector<exec::Usage> usages = rank.dismiss();
    if (journal) journal->close(rank.peers(), usages);
    if (failure) std::rethrow_exception(failure);
    if (const auto hint = status.ok() || options.script.empty() ? std::nullopt : shell::encoding_hint(options.script)) {
        fputs(fmt::format("kq-mpi: {}\n", *hint).c_str(), stderr);
    }
    return status;
}

}  // namespace kq::cli
