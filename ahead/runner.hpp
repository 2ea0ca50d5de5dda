#pragma once

#include <functional>
#include <set>

#include "ahead/guess.hpp"
#include "takeover/held_stage.hpp"

namespace kq::ahead {

/// Has the lookahead's one thread do something soon. Any thread may call.
using Post = std::function<void(std::function<void()>)>;

/// Runs guesses on idle slots, and sees to it that a result is Ready only if a second run would give the same.
class Runner {
public:
    Runner(takeover::Services& services, Post post);

    /// Runs that have been submitted, and haven't ended.
    size_t running() const { return running_; }

    void start(const GuessPtr& guess);

    /// For an Unchecked guess: makes it Ready or Void if that can be decided, and else starts a second run, unless
    /// one of the site's that may decide it is under way.
    void settle(const GuessPtr& guess);

    /// Ends its runs, and lets go of its output.
    void give_up(Guess& guess, const Reason& why);

private:
    void submit(const GuessPtr& guess, bool is_check, bool at_home);
    void accept(const GuessPtr& guess, bool is_check, uint64_t job, exec::TaskEnd end);
    void accept_result(const GuessPtr& guess, exec::WholeTask::Result result, int rank);
    void refuse(Guess& guess, const exec::WholeRun& run);
    bool shows_other_files(const Guess& guess, int rank);
    void exclude(int rank, const std::string& why);

    takeover::Services& services_;
    const Post post_;
    std::set<int> excluded_;
    int home_ = 0;  // the last rank that has rank 0's files and CPUs
    size_t running_ = 0;
};

}  // namespace kq::ahead
