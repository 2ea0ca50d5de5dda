#pragma once

#include <map>
#include <optional>
#include <string>

#include "os/command.hpp"
#include "os/held_call.hpp"
#include "os/testimony.hpp"

namespace kq::os {

/// Notes all that one confined run looks at, so that its result can stand for a later run. The Referee shows it each
/// held call first.
class Witness {
public:
    struct Remark {
        std::string objection;         ///< what the command tried, if its result can't stand for a later run's
        std::string file;              ///< that the objection is about
        std::optional<Answer> answer;  ///< nothing: the Referee rules as usual
    };

    Witness(const Command& command, Witnessing options);

    Remark hear(const std::string& name, const HeldCall& call);

    /// The process has just executed a program, and its stack starts at `stack`. False if its clock can't be watched.
    bool program_started(pid_t process, uint64_t stack);

    Testimony testimony() const;

private:
    Remark see(const HeldCall& call, int folder, uint64_t address, Sighting::Use use);
    Remark see(const std::string& path, Sighting::Use use);
    Remark tell_time(const std::string& name, const HeldCall& call);
    void glimpse(const std::string& what);
    Remark describe_terminal(const HeldCall& call) const;
    bool is_named(const std::string& path) const;
    bool only_passes(const std::string& folder) const;

    const Command& command_;
    const Witnessing options_;
    uint64_t input_ = 0;  // the inodes of the stdin and stderr that the command was given
    uint64_t errors_ = 0;
    std::map<std::string, Sighting> files_;
    std::optional<Sighting> modules_;  // the module folder, as far as imports go
    std::map<std::string, uint32_t> glimpses_;
};

}  // namespace kq::os
