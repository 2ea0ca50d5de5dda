#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "os/command.hpp"
#include "shell/stand_in.hpp"

namespace kq::shell {

struct ScriptOptions {
    std::vector<std::string> arguments;    ///< bash's: {"script.sh", args...} or {"-c", "commands", name, args...}
    std::vector<std::string> environment;  ///< NAME=value
    uint64_t min_input = 0;                ///< commands whose input is known to be smaller are executed without asking
    int input = 0;                         ///< bash's stdin, stdout and stderr; borrowed
    int output = 1;
    int errors = 2;
    std::vector<int> inherited;  ///< the descriptors above 2 that bash gets; all others are closed
    std::string shfmt;           ///< empty: look beside this program, then on PATH

    /// If given, bash sends out a scout when it has waited for `scout_patience`. This gets the stand-ins of scouts, and
    /// those of real commands for which guesses are waiting. It must neither block nor throw.
    std::function<void(StandIn)> look_ahead;
    std::chrono::microseconds scout_patience{0};
    bool scouts_first = false;  ///< and also at the start of a loop
};

/// Called on a thread of its own for each pipeline, so it may block. It must not throw.
using PipelineHandler = std::function<void(Pipeline)>;

/// Real bash running the user's script. It starts with the signal mask and dispositions that this process started with.
class Script {
public:
    /// Throws os::Error if bash can't be started.
    Script(ScriptOptions options, PipelineHandler handler);
    ~Script();

    /// Waits for bash and for every handler. Commands that the script left in the background then run as they are.
    os::Status wait();

    /// Sends a signal to bash and to its descendants, as a terminal would. Any thread may call.
    void signal(int number);

    /// Sends a signal to bash alone. Any thread may call.
    void signal_bash(int number);

private:
    struct State;
    std::unique_ptr<State> state_;
};

/// For a script that has failed: one line about its CRLF line ends, byte-order mark or UTF-16, if it has any.
std::optional<std::string> encoding_hint(const std::string& script_path);

}  // namespace kq::shell
