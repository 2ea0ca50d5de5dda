// spawn-cost COMMAND...: the median time of one run of a command, plain and in this kernel's sandbox.
#include <fcntl.h>
#include <fmt/core.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <functional>

#include "os/clock.hpp"
#include "os/sandbox.hpp"
#include "os/spawn.hpp"

namespace {

using namespace kq::os;

constexpr size_t kRuns = 301;

bool run_plain(const Command& command, int null) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    for (const int fd : {STDIN_FILENO, STDOUT_FILENO}) posix_spawn_file_actions_adddup2(&actions, null, fd);
    pid_t child = 0;
    int status =
        posix_spawn(&child, command.program.c_str(), &actions, nullptr, pointers(command.argv).data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    return status == 0 && waitpid(child, &status, 0) == child && status == 0;
}

bool run_watched(const Command& command, int null, bool all_reads) {
    const Outcome outcome = run_confined(command, {.input = null, .output = null, .watch_all_reads = all_reads});
    return outcome.stop == Stop::None && outcome.status.ok();
}

}  // namespace

int main(int argc, char** argv) {
    if (argc < 2) {
        fmt::print(stderr, "usage: spawn-cost COMMAND...\n");
        return 2;
    }
    const Command command = local_command({argv + 1, argv + argc});
    const Fd null(open("/dev/null", O_RDWR | O_CLOEXEC));
    struct Way {
        std::string name;
        std::function<bool()> run;
        std::vector<double> seconds;
    };
    std::vector<Way> ways{{"plain", [&] { return run_plain(command, null.get()); }},
                          {sandbox_kind() + ", most reads", [&] { return run_watched(command, null.get(), false); }},
                          {sandbox_kind() + ", all reads", [&] { return run_watched(command, null.get(), true); }}};
    // The ways take turns, so that other load on the machine weighs on all alike.
    for (size_t turn = 0; turn < kRuns * ways.size(); ++turn) {
        Way& way = ways[turn % ways.size()];
        const double start = now();
        if (!way.run()) {
            fmt::print(stderr, "spawn-cost: the command failed ({})\n", way.name);
            return 1;
        }
        way.seconds.push_back(now() - start);
    }
    for (Way& way : ways) {
        std::ranges::sort(way.seconds);
        fmt::print("{:.2f} ms  {}\n", way.seconds[kRuns / 2] * 1e3, way.name);
    }
}
