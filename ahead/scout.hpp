#pragma once

#include <future>
#include <list>

#include "ahead/abridger.hpp"
#include "ahead/board.hpp"
#include "os/clock.hpp"
#include "os/janitor.hpp"

namespace kq::ahead {

/// Our end of one scout (shell/hook/scout.cpp). It turns the scout's costly pipelines into guesses, and gives it an
/// answer for every command, true or likely, so that it can go on. Destroying it kills the scout.
class Scout {
public:
    Scout(shell::StandIn lifeline, Board& board, const plan::Options& options, Post post);
    Scout(const Scout&) = delete;
    ~Scout();

    pid_t id() const { return lifeline_.facts().scout; }

    void add(shell::StandIn stand_in);

    /// When its latest command came, as of os::now().
    double last_news() const { return last_news_; }

    std::chrono::microseconds next_look() const { return chains_.next_look(); }

    /// Answers what it can. False once the scout has ended, or has long shown nothing worth guessing.
    bool advance();

    /// Whether bash, which has waited this long, should let it catch up. That never pays, and is only done when all
    /// that can run ahead is to.
    bool is_worth_waiting_for(double waited) const;

    /// Whether it has seen enough of a loop for bash to start on it.
    bool has_head_start() const;

    /// The commands that a new scout would have to go through to get as far.
    size_t commands() const { return commands_; }

private:
    /// A pipeline that is run at once, outside the slots, since the scout may need its output.
    struct Errand {
        Chain chain;
        Site* site = nullptr;
        GuessPtr guess;
        std::string output;
        std::atomic<bool> is_done = false;
        std::future<exec::WholeRun> run;
    };

    void take(Chain chain);
    bool may_be_overwritten(const os::Command& command);
    GuessPtr make_guess(Site& site, const Chain& chain, Description description) const;
    void put_up(GuessPtr guess);
    void start_errand(Chain chain, Site& site, GuessPtr guess);
    void finish_errand(Errand& errand);

    shell::StandIn lifeline_;
    os::Chore cleanup_;
    Board& board_;
    const plan::Options& options_;
    const Post post_;
    Abridger abridger_{lifeline_.table(), id()};
    ChainMaker chains_{[this](const shell::StandIn& first) { return abridger_.length_from(first); }};
    std::deque<Chain> stalled_;  // until the board has room
    size_t commands_ = 0;
    std::set<uint64_t> watched_;  // sites at which bash asks even if it has used all guesses
    bool has_filled_board_ = false;
    double last_news_ = os::now();
    double last_move_ = 0;        // when it was last waiting for us
    std::set<size_t> arguments_;  // hashes of the paths that its commands have named
    size_t barren_ = 0;           // pipelines since the last guess
    std::atomic<bool> is_ending_ = false;
    std::list<Errand> errands_;  // last, since their threads use the above
};

}  // namespace kq::ahead
