// Bash runs every turn of a loop itself, in order. While it waits for a slow one, a copy of it, the *scout*, runs on
// without effects. Each costly pipeline that the scout reaches is a *guess*, and runs whole on an idle slot:
//
//     scout ──▶ Scout ──▶ Board ──▶ Runner ──▶ a slot on any rank
//                           │
//     bash ──▶ Loop ──claims┘──▶ deliver(): same command, same files? ──▶ its output, messages and statuses
//
// Nothing is ever undone: a wrong guess is dropped, and bash runs the command as it would have. All of this state
// belongs to one thread, to which the others post their news.

#include "ahead/lookahead.hpp"

#include <unistd.h>

#include <algorithm>
#include <thread>

#include "ahead/delivery.hpp"
#include "ahead/scout.hpp"
#include "os/channel.hpp"
#include "os/clock.hpp"
#include "os/log.hpp"

namespace kq::ahead {
namespace {

using namespace std::chrono_literals;
using State = Guess::State;

/// The first miss may only mean that the scout set out behind bash.
constexpr int kMostMisses = 2;
/// Each costs descriptors.
constexpr size_t kMostWaitingTurns = 128;
/// While guesses are being used, a slow statement between them is no sign that the scout has gone astray.
constexpr double kSecondsOfTrust = 0.5;

}  // namespace

class Lookahead::Loop {
public:
    explicit Loop(takeover::Services& services) : services_(services) {}

    void post(std::function<void()> news) { news_.push(std::move(news)); }

    /// Most scripts never send a scout, and need no thread.
    void start(const std::shared_ptr<hook::Table>& table) {
        std::call_once(started_, [&] {
            table_ = table;
            board_.emplace(services_, *table, poster());
            thread_ = std::jthread([this] { run(); });
        });
    }

    void accept(shell::StandIn stand_in) {
        const hook::Request& facts = stand_in.facts();
        if (facts.role == hook::Role::Foreseen) {
            if (!is_ending_ && turns_.size() < kMostWaitingTurns) real_.add(std::move(stand_in));
        } else if (facts.role == hook::Role::Scout) {
            end_scout(false);
            board_->orphan_all();
            log::debug("a scout sets out from line {}", stand_in.line());
            scout_.emplace(std::move(stand_in), *board_, services_.planning, poster());
            trusted_until_ = 0;
            ++fruitless_;
        } else if (scout_ && scout_->id() == facts.scout) {
            scout_->add(std::move(stand_in));
        }
    }

    void note_turn(uint64_t site, const takeover::PipelineRecord& record) { board_->note_turn(site, record); }
    void end() { is_ending_ = true; }

private:
    /// A pipeline that bash has reached, and is waiting for.
    struct Turn {
        Chain chain;
        GuessPtr guess;
        double arrival = os::now();
        std::jthread delivery;
    };

    Post poster() {
        return [this](std::function<void()> news) { post(std::move(news)); };
    }

    void run() {
        try {
            while (!is_ending_ || !turns_.empty()) step();
        } catch (const std::exception& error) {
            services_.observer.failed(error);
        }
        end_scout();
        early_.clear();
        turns_.clear();
        board_->clear();
        while (!board_->is_idle()) hear(50ms);
        for (const takeover::LoopRecord& record : board_->records()) services_.observer.loop_ended(record);
    }

    void hear(std::chrono::microseconds patience) {
        for (const auto& news : news_.pop_all(patience)) news();
    }

    void step() {
        std::chrono::microseconds patience = real_.next_look();
        if (scout_) patience = std::min(patience, scout_->next_look());
        if (scout_ || !turns_.empty() || !early_.empty())
            patience = std::min<std::chrono::microseconds>(patience, 20ms);
        hear(patience);
        if (scout_ && (is_ending_ || !scout_->advance())) {
            end_scout();
            board_->drop_orphans();
        }
        for (Chain& chain : real_.take_ready()) early_.push_back({std::move(chain)});
        for (Turn& turn : std::exchange(early_, {})) meet(std::move(turn));
        if (os::now() > looked_for_killed_ + 0.02) give_up_killed_turns();
        board_->advance();
        if (scout_ && scout_->has_head_start()) table_->gives_head_start = false;
        serve_turns();
        invite_scout();
    }

    void give_up_killed_turns() {
        looked_for_killed_ = os::now();
        for (Turn& turn : turns_) {
            if (turn.delivery.joinable() || std::ranges::none_of(turn.chain, is_gone)) continue;
            board_->give_up(*turn.guess, Obstacle::PipelineKilled);
        }
    }

    void end_scout(bool frees_bash = true) {
        if (!scout_) return;
        const double pause = plan::pause_between_scouts(scout_->commands(), fruitless_);
        next_scout_ = os::now() + pause;
        scout_.reset();
        if (frees_bash) table_->gives_head_start = false;
    }

    /// Bash has reached a pipeline for whose site guesses are waiting. Whatever is dropped here runs as it is.
    void meet(Turn turn) {
        const Chain& chain = turn.chain;
        Site* const site = board_->site_at(chain[0].facts().site);
        log::debug("line {}: bash asks about {} stages from {}", chain[0].line(), chain.size(),
                   chain[0].command().argv[0]);
        if (site == nullptr || site->usable() == 0 || chain.size() != site->usable()) return;
        if (isatty(chain.back().output()) != 0) {
            site->rule_out(chain.size() - 1, Ahead::Terminal);
            return go_astray(*site, Ahead::Terminal);
        }
        const Description description = describe(chain);
        GuessPtr guess = description.refusal ? nullptr : board_->claim(*site, description.key);
        if (!guess && scout_ && scout_->is_worth_waiting_for(os::now() - turn.arrival))
            return early_.push_back(std::move(turn));
        if (!guess) {
            const Reason why = description.refusal ? description.refusal
                               : site->misses == 0 ? Ahead::Late
                                                   : Ahead::OtherArguments;
            return ++site->misses < kMostMisses ? site->count_in_turn(why) : go_astray(*site, why);
        }
        // There is no point in waiting for a run on files that have changed.
        const auto changed =
            std::ranges::find_if_not(guess->named, [](const os::Sighting& file) { return file.holds(false); });
        if (!guess->is_settled() && changed != guess->named.end()) board_->give_up(*guess, change_of(*changed));
        turn.guess = std::move(guess);
        turns_.push_back(std::move(turn));
    }

    /// The site's other guesses are likely to be wrong too, and a new scout will start from what is true now.
    void go_astray(Site& site, const Reason& why) {
        site.count_in_turn(why);
        site.strike(*table_);
        board_->drop_all_of(site);
        end_scout();
        trusted_until_ = 0;
    }

    void serve_turns() {
        for (auto turn = turns_.begin(); turn != turns_.end();) {
            const auto own = turn++;
            if (own->delivery.joinable() || !own->guess->is_settled()) continue;
            if (own->guess->state == State::Void) {
                // The slots are busy with its neighbours, so there is no point in splitting it.
                if (own->guess->reason.is(Ahead::LeftToBash))
                    std::ranges::for_each(own->chain, &shell::StandIn::release_for_good);
                if (own->guess->reason.is(Ahead::Split))
                    std::ranges::for_each(own->chain, &shell::StandIn::expect_back);
                end_turn(own, own->guess->reason);
                continue;
            }
            own->delivery = std::jthread([this, own] {
                post([this, own, why = deliver(services_, own->chain, *own->guess, own->arrival)] {
                    end_turn(own, why);
                });
            });
        }
    }

    void end_turn(std::list<Turn>::iterator turn, const Reason& why) {
        const GuessPtr guess = turn->guess;  // which may own `why`
        Site& site = *guess->site;
        turns_.erase(turn);
        if (why.is(Ahead::FileChanged) || why.is(Ahead::LeavesInput)) return go_astray(site, why);
        site.misses = 0;
        why ? site.count_in_turn(why) : site.count_ahead();
        fruitless_ = 0;
        trusted_until_ =
            os::now() + std::max(kSecondsOfTrust, scout_ ? plan::pause_between_scouts(scout_->commands(), 0) : 0);
    }

    /// Tells the shells from when a slow statement is to send out a new scout.
    void invite_scout() {
        if (!scout_ && board_->empty()) table_->scouted_shell = 0;
        double from = board_->empty() ? next_scout_ : std::max(next_scout_, trusted_until_);
        if (scout_)
            from = std::max(from, scout_->last_news() + std::max(kSecondsOfTrust, plan::pause_between_scouts(
                                                                                      scout_->commands(), fruitless_)));
        table_->next_scout = !turns_.empty() || !early_.empty() || !real_.empty() || is_ending_
                                 ? hook::Table::kNever
                                 : static_cast<int64_t>(from * 1e6);
    }

    takeover::Services& services_;
    os::Channel<std::function<void()>> news_;
    std::once_flag started_;
    std::shared_ptr<hook::Table> table_;
    std::optional<Board> board_;
    std::optional<Scout> scout_;
    ChainMaker real_{[this](const shell::StandIn& first) {
        const Site* const site = board_->site_at(first.facts().site);
        return site != nullptr ? std::max<size_t>(site->usable(), 1) : 0;
    }};
    std::list<Turn> early_;  // that the scout may be about to reach
    std::list<Turn> turns_;
    uint32_t fruitless_ = 0;  // scouts since a guess was last claimed
    double next_scout_ = 0;
    double trusted_until_ = 0;
    double looked_for_killed_ = 0;
    bool is_ending_ = false;
    std::jthread thread_;
};

Lookahead::Lookahead(takeover::Services& services) : loop_(std::make_unique<Loop>(services)) {}

Lookahead::~Lookahead() {
    loop_->post([loop = loop_.get()] { loop->end(); });
}

void Lookahead::accept(shell::StandIn stand_in) {
    loop_->start(stand_in.shared_table());
    loop_->post([loop = loop_.get(), held = std::make_shared<shell::StandIn>(std::move(stand_in))] {
        loop->accept(std::move(*held));
    });
}

void Lookahead::note_turn(uint64_t site, takeover::PipelineRecord record) {
    loop_->post([loop = loop_.get(), site, record = std::move(record)] { loop->note_turn(site, record); });
}

}  // namespace kq::ahead
