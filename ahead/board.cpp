#include "ahead/board.hpp"

#include <algorithm>

#include "reading/whole.hpp"

namespace kq::ahead {
namespace {

using State = Guess::State;

/// Commands that start together, as in the background, reach us in any order.
constexpr int kMostOvertakings = 4;

bool starts_serially(const Chain& chain) {
    const auto worker = std::ranges::find_if_not(chain, reading::may_only_pass_on, &shell::StandIn::command);
    return worker != chain.end() && reading::is_surely_serial(worker->command());
}

}  // namespace

Board::Board(takeover::Services& services, hook::Table& table, Post post)
    : options_(services.planning), table_(table), runner_(services, std::move(post)) {}

Site& Board::site_of(const Chain& chain) {
    const uint64_t key = chain[0].facts().site;
    Site*& site = sites_[key];
    if (site != nullptr && site->matches(chain)) return *site;
    // The same command may feed another one each time, as in `cat "$file" | $filter`.
    const auto known = std::ranges::find_if(all_sites_, [&](const Site& one) { return one.matches(chain); });
    if (known != all_sites_.end()) return *(site = &*known);
    site = &all_sites_.emplace_back(chain);
    if (const auto seen = speed_ups_.find(key); seen != speed_ups_.end()) {
        site->speed_up = seen->second;
        site->was_seen = true;
    } else if (starts_serially(chain)) {
        site->speed_up = 1;
    }
    return *site;
}

Site* Board::site_at(uint64_t key) {
    const auto found = sites_.find(key);
    return found == sites_.end() ? nullptr : found->second;
}

void Board::count(const Guess& guess, int change) {
    for (const uint64_t key : guess.site_keys) table_.guesses[key % hook::Table::kCounters] += change;
}

template <class Predicate>
void Board::drop_if(Predicate is_dropped) {
    std::erase_if(guesses_, [&](const GuessPtr& guess) {
        if (guess->is_claimed || !is_dropped(*guess)) return false;
        count(*guess, -1);
        runner_.give_up(*guess, NoLaw::Cancelled);
        return true;
    });
}

bool Board::adopt(Site& site, const std::string& key) {
    const auto holds = [](const os::Sighting& file) { return file.holds(false); };
    const auto same = std::ranges::find_if(guesses_, [&](const GuessPtr& guess) {
        return guess->is_orphan && !guess->is_claimed && guess->key == key && guess->state != State::Void &&
               std::ranges::all_of(guess->named, holds);
    });
    if (same == guesses_.end()) {
        drop_if([&](const Guess& guess) { return guess.is_orphan && guess.site == &site; });
        return false;
    }
    (*same)->is_orphan = false;
    (*same)->times_overtaken = 0;
    std::rotate(same, same + 1, guesses_.end());
    return true;
}

void Board::add(GuessPtr guess) {
    guess->is_first =
        !guess->site->was_claimed && std::ranges::find(guesses_, guess->site, &Guess::site) == guesses_.end();
    count(*guess, 1);
    may_release_ = true;
    guesses_.push_back(std::move(guess));
}

bool Board::is_full() const {
    const auto own = std::ranges::count_if(guesses_, [](const GuessPtr& guess) { return !guess->is_orphan; });
    return static_cast<size_t>(own) >= plan::most_guesses(options_);
}

bool Board::has_started_any() const {
    return std::ranges::any_of(guesses_,
                               [](const GuessPtr& guess) { return !guess->is_orphan && guess->state != State::Held; });
}

GuessPtr Board::claim(Site& site, const std::string& key) {
    const auto found = std::ranges::find_if(guesses_, [&](const GuessPtr& guess) {
        return !guess->is_claimed && guess->site == &site && guess->key == key;
    });
    if (found == guesses_.end()) return nullptr;
    GuessPtr guess = *found;
    guess->is_claimed = site.was_claimed = true;
    count(*guess, -1);
    if (guess->state == State::Held) runner_.give_up(*guess, Ahead::Split);
    if (!guess->is_settled() && !options_.splits_anything()) {
        if (guess->state == State::Queued) runner_.give_up(*guess, Ahead::LeftToBash);
        if (site.cost && plan::is_quick(site.cost, guess->bytes, site.usable()))
            runner_.give_up(*guess, Ahead::TooQuick);
    }
    std::for_each(guesses_.begin(), found,
                  [](const GuessPtr& earlier) { earlier->times_overtaken += earlier->is_orphan ? 0 : 1; });
    drop_if([](const Guess& earlier) { return earlier.times_overtaken >= kMostOvertakings; });
    return guess;
}

void Board::drop_all_of(const Site& site) {
    drop_if([&](const Guess& guess) { return guess.site == &site; });
}

void Board::orphan_all() {
    drop_if([](const Guess& guess) {
        return guess.is_orphan || guess.state == State::Held || guess.state == State::Queued;
    });
    for (const GuessPtr& guess : guesses_) guess->is_orphan = true;
}

void Board::drop_orphans() {
    drop_if([](const Guess& guess) { return guess.is_orphan; });
}

void Board::note_turn(uint64_t key, const takeover::PipelineRecord& record) {
    double seconds = 0;
    for (const takeover::StageRecord& stage : record.stages) {
        seconds += stage.totals.seconds;
        if (stage.totals.pieces > 1) split_programs_.insert(stage.argv[0]);
    }
    const double speed_up = speed_ups_[key] = seconds / std::max(record.seconds, 1e-6);
    if (Site* const site = site_at(key)) {
        site->speed_up = speed_up;
        site->was_seen = true;
    }
    may_release_ = true;
}

bool Board::is_better_split(const Guess& guess, size_t turns, uint64_t all_bytes) const {
    const Site& site = *guess.site;
    if (!options_.splits_anything())
        return plan::is_better_split(guess.bytes, turns, all_bytes, site.speed_up, options_);
    // Bash doesn't tell a function or a nested script that it is in a loop, but their pipelines come again.
    if (!guess.is_in_loop) return guess.is_first && !site.was_seen;
    // In a loop both ways are used wherever they can be: each command is split once, and runs ahead from then on.
    const auto was_split = [&](const exec::WholeStage& stage) {
        return split_programs_.contains(stage.command.argv[0]);
    };
    return guess.is_first && !site.was_seen && !site.speed_up &&
           !std::ranges::all_of(guess.task.pipeline.stages, was_split);
}

void Board::release_held() {
    std::unordered_map<const Site*, std::pair<size_t, uint64_t>> in_sight;  // turns, and their bytes
    for (const GuessPtr& guess : guesses_) {
        auto& [turns, bytes] = in_sight[guess->site];
        ++turns;
        bytes += guess->bytes;
    }
    for (const GuessPtr& guess : guesses_) {
        const auto [turns, bytes] = in_sight[guess->site];
        if (guess->state == State::Held && !is_better_split(*guess, turns, bytes)) guess->state = State::Queued;
    }
}

/// `waiting` are the bytes of the outputs that are there or on their way.
void Board::start_queued(uint64_t waiting) {
    const bool shares_with_bash = plan::bash_takes_turns(options_);
    const auto is_awaited = [](const GuessPtr& guess) { return guess->is_claimed && !guess->is_settled(); };
    // A few more than there are slots, so that none waits for this thread.
    const size_t most = shares_with_bash ? options_.slots - (std::ranges::any_of(guesses_, is_awaited) ? 0 : 1)
                                         : options_.slots + options_.slots / 4 + 1;
    const auto has_room = [&] { return runner_.running() < most && waiting <= plan::room_for_guesses(options_); };
    const auto start = [&](const GuessPtr& guess) {
        runner_.start(guess);
        waiting += guess->site->output_bytes;
    };
    for (const GuessPtr& guess : guesses_) {
        if (guess->state != State::Queued || guess->is_left_to_bash || (!guess->is_claimed && !has_room())) continue;
        guess->is_left_to_bash = shares_with_bash && ++turns_dealt_ % options_.slots == 0;
        if (!guess->is_left_to_bash) start(guess);
    }
    for (auto guess = guesses_.rbegin(); guess != guesses_.rend() && has_room(); ++guess) {
        if ((*guess)->state == State::Queued) start(*guess);
    }
}

void Board::advance() {
    if (std::exchange(may_release_, false)) release_held();
    // Those that have been checked come first, since each may settle the others of its site.
    for (const bool has_check : {true, false}) {
        for (const GuessPtr& guess : guesses_) {
            if (guess->state == State::Unchecked && guess->check.has_value() == has_check) runner_.settle(guess);
        }
    }
    uint64_t waiting = 0;
    for (const GuessPtr& guess : guesses_) {
        const Site& site = *guess->site;
        if (guess->state != State::Void && guess->site_keys.size() > site.usable())
            runner_.give_up(*guess, site.ruled_out());
        waiting += guess->state == State::Running ? site.output_bytes : guess->result.output.size();
    }
    start_queued(waiting);
    std::erase_if(guesses_, [](const GuessPtr& guess) { return guess->is_claimed && guess->is_settled(); });
}

void Board::clear() {
    for (const GuessPtr& guess : guesses_) guess->is_claimed = false;
    drop_if([](const Guess&) { return true; });
}

std::vector<takeover::LoopRecord> Board::records() const {
    std::vector<takeover::LoopRecord> all;
    for (const Site& site : all_sites_) {
        takeover::LoopRecord record = site.record(table_);
        if (record.turns > 1 || record.ahead > 0) all.push_back(std::move(record));
    }
    return all;
}

}  // namespace kq::ahead
