#pragma once

#include <memory>
#include <string>
#include <vector>

#include "os/command.hpp"
#include "os/fd.hpp"
#include "reason/reason.hpp"
#include "shell/hook/protocol.hpp"
#include "shell/hook/table.hpp"

namespace kq::shell {

/// A process that bash forked for a command, stopped just before its execve, and waiting to be told what to do.
/// One thread at a time uses it. If it is destroyed untold, it is released.
class StandIn {
public:
    struct State;
    explicit StandIn(std::unique_ptr<State> state);
    StandIn(StandIn&&) noexcept;
    StandIn& operator=(StandIn&&) noexcept;
    ~StandIn();

    const os::Command& command() const;
    const std::string& source() const;  ///< the file that the command stands in
    int line() const;                   ///< where its pipeline starts in that file

    /// Why it must run as it is (`# kq: serial`, a changed ulimit).
    const Reason& objection() const;
    bool ignores_sigpipe() const;

    /// The writer of its stdin pipe was a command whose own input was a small file.
    bool follows_small_input() const;

    /// Its own stdin and stdout, sharing their offsets; -1 if closed. Valid until it is released, run or finished.
    int input() const;
    int output() const;
    hook::FileId input_id() const;
    hook::FileId output_id() const;
    hook::FileId errors_id() const;
    bool errors_join_output() const;  ///< stderr is the same file as stdout
    int errors() const;               ///< only for the roles that have to do with running ahead

    /// Its role, site and wiring.
    const hook::Request& facts() const;
    hook::Table& table() const;
    std::shared_ptr<hook::Table> shared_table() const;  ///< outlives the script

    /// Becomes readable when the process has gone: the script or a signal killed it.
    int watch() const;

    /// Becomes readable when bash has ended, which makes this a job that the script left in the background.
    int watch_script() const;

    /// From now on, its command would run with these arguments.
    void replace_arguments(const std::vector<std::string>& argv);

    /// It executes its command, with `input` as stdin if there is one.
    void release(os::Fd input = {});

    /// The same for a foreseen command, which then doesn't ask to be split.
    void release_for_good();

    /// A foreseen command that is dropped will ask to be split, and a neighbour that asks sooner should wait for it.
    void expect_back() const;

    /// It runs its command as a child, with these (if given) as stdin and stdout, and as stderr if that joins
    /// stdout. Its own stdin is closed. output() stays valid. Call wait() and then finish().
    void run_child(os::Fd input, os::Fd output);
    os::Status wait();

    /// After run_child(), becomes readable when wait() would not block.
    int watch_child() const;

    /// It ends with this status without having executed anything.
    void finish(os::Status status);

    /// Tells later commands from this place in the script not to ask again unless they have large input of their own.
    void not_a_filter();

private:
    std::unique_ptr<State> state_;
};

/// Neighbours: each one's stdout is a pipe that only it writes to and only the next one reads, and that is still empty.
using Pipeline = std::vector<StandIn>;

}  // namespace kq::shell
