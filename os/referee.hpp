#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#include "os/held_call.hpp"
#include "os/janitor.hpp"
#include "os/sandbox.hpp"
#include "os/witness.hpp"

namespace kq::os {

/// Rules on the system calls that the filter holds up, for one confined run, and notes them in its Outcome.
/// It guards against what ordinary programs do, not against one that sets out to race it.
/// A ConfinedProcess brings it the calls, from at most two threads, and carries out its answers.
class Referee {
public:
    Referee(const Command& command, const Confinement& confinement, Outcome& outcome);

    Answer hear(const HeldCall& call);

    /// The process has just executed a program, and its stack starts at `stack`. False if the run must end.
    bool lets_start(pid_t process, uint64_t stack);

    /// Once the processes are gone: removes their temporary files. Leaving one behind is an effect.
    void clean_up(bool left_processes);

private:
    /// 0 to let the call go on, or the errno that it fails with.
    using Ruling = int;

    /// Nothing, unless the call reads or examines a substituted file.
    std::optional<Answer> answer_for_substitute(const std::string& name, const HeldCall& call);

    Ruling rule(const std::string& name, const HeldCall& call);
    Ruling rule_on_open(pid_t caller, int folder, uint64_t address, uint64_t flags, uint64_t mode);
    Ruling rule_on_read(const std::string& path);
    Ruling rule_on_unlink(pid_t caller, int folder, uint64_t address);
    Ruling rule_on_execute(const HeldCall& call);
    Ruling rule_on_signal(pid_t caller, pid_t target);
    Ruling rule_on_connect(const HeldCall& call);
    Ruling forbid(const std::string& attempt, const std::string& file = "");
    bool is_temporary_folder(const std::string& folder) const;
    bool may_clash(const std::string& temporary) const;
    void note_read(const std::string& path);

    const Command& command_;
    const Limits& limits_;
    const std::string writable_file_;
    const bool substitutes_any_;
    const bool runs_beside_script_;
    const Substitutes substitutes_;
    Outcome& outcome_;
    std::optional<Witness> witness_;
    std::mutex hearing_;  // held while a call is heard
    uint32_t executed_ = 0;
    std::set<std::string> read_;
    std::map<std::string, Chore> temporary_;
};

}  // namespace kq::os
