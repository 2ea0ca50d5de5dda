#pragma once

#include <memory>
#include <optional>

#include "ahead/site.hpp"
#include "mpi-exec/ops/whole/task.hpp"

namespace kq::ahead {

/// One turn of a pipeline that a scout has reached.
struct Guess {
    enum class State : uint8_t {
        Held,  ///< it may be better split, when bash gets there
        Queued,
        Running,
        Unchecked,  ///< it has run, and it isn't known yet whether a second run would give the same
        Ready,
        Void,  ///< bash is to run it in its turn, for `reason`
    };

    Site* site = nullptr;
    std::string key;
    exec::WholeTask task;
    std::vector<uint64_t> site_keys;
    std::vector<os::Sighting> named;  ///< the files that it names, as they were when it was guessed
    uint64_t bytes = 0;               ///< of those

    State state = State::Held;
    Reason reason;
    exec::WholeTask::Result result;
    bool is_from_another_host = false;
    bool is_being_checked = false;
    bool may_tell_time = false;  ///< its text says so
    double check_deadline = 0;   ///< as of os::now(), once it has run
    std::optional<exec::WholeRun> check;
    std::vector<uint64_t> jobs;  ///< that are open for its runs

    bool is_orphan = false;  ///< of an earlier scout
    bool is_in_loop = false;
    bool is_first = false;         ///< of its site's that bash will reach
    bool is_claimed = false;       ///< bash has reached it
    bool is_left_to_bash = false;  ///< unless a slot has nothing else to do
    int times_overtaken = 0;

    bool is_settled() const { return state == State::Ready || state == State::Void; }
};

using GuessPtr = std::shared_ptr<Guess>;

inline Reason change_of(const os::Sighting& file) {
    Reason why = Ahead::FileChanged;
    why.data = file.path;
    return why;
}

}  // namespace kq::ahead
