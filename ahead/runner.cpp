// A result may depend on things that are no files: the clock, chance, a process id, the host. Nearly every program
// looks at some of them, so looking proves nothing. Instead a site's first guess is run twice, the second time on rank
// 0's host and with another time on the clock. If both runs agree, the site is indifferent to all that the first one
// looked at. A later turn that looks at more, or more often, gets a second run of its own.

#include "ahead/runner.hpp"

#include <algorithm>

#include "mpi-exec/cluster/packed.hpp"
#include "os/clock.hpp"
#include "os/log.hpp"

namespace kq::ahead {
namespace {

using State = Guess::State;

/// `date -d "$when"` reads the clock just once, whether `when` is "now" or not. So short runs are always checked.
constexpr double kAlwaysCheckedSeconds = 0.02;
constexpr double kLeastPatienceSeconds = 10;
constexpr uint64_t kLongestLikelyOutput = 8 << 10;

bool has_glimpse(const exec::WholeRun& run, std::string_view what) {
    return std::ranges::find(run.testimony.glimpses, what, &os::Glimpse::what) != run.testimony.glimpses.end();
}

}  // namespace

Runner::Runner(takeover::Services& services, Post post) : services_(services), post_(std::move(post)) {
    const std::vector<exec::Peer>& peers = services.cluster.rank().peers();
    for (int rank = 0; rank < std::ssize(peers); ++rank) {
        const exec::Peer& peer = peers[rank];
        if (peer.host == peers[0].host && !peer.foreign && peer.cpus == peers[0].cpus && peer.no_sandbox.empty())
            home_ = rank;
    }
    if (plan::spares_rank_0(peers[0].slots, services.planning)) excluded_.insert(0);
}

void Runner::start(const GuessPtr& guess) {
    guess->state = State::Running;
    guess->task.expected_output = std::max<uint64_t>(guess->site->output_bytes * 2, 1 << 20);
    guess->task.most_output = plan::room_for_a_guess(services_.planning);
    if (!guess->site->was_checked() && guess->site->checks_running == 0) submit(guess, true, true);
    submit(guess, false, false);
}

void Runner::submit(const GuessPtr& guess, bool is_check, bool at_home) {
    exec::Cluster& cluster = services_.cluster;
    // A job of its own, since that is what can be cancelled.
    const uint64_t job = guess->jobs.emplace_back(cluster.open({}, {}));
    for (const int rank : excluded_) cluster.exclude(job, rank);
    exec::WholeTask task = guess->task;
    task.is_check = is_check;
    guess->is_being_checked = guess->is_being_checked || is_check;
    guess->site->checks_running += is_check ? 1 : 0;
    const exec::Affinity affinity{.home = at_home ? home_ : -1, .pinned = at_home, .is_guess = true};
    ++running_;
    cluster.submit({job, exec::WholeTask::kName, exec::take_apart(std::move(task)), affinity},
                   [this, guess, is_check, job](exec::TaskEnd end) {
                       post_([this, guess, is_check, job, end = std::move(end)]() mutable {
                           accept(guess, is_check, job, std::move(end));
                       });
                   });
}

void Runner::accept(const GuessPtr& guess, bool is_check, uint64_t job, exec::TaskEnd end) {
    --running_;
    guess->site->checks_running -= is_check ? 1 : 0;
    if (std::erase(guess->jobs, job) > 0) services_.cluster.close(job);
    for (const exec::TaskReply& failed : end.failed_attempts) {
        if (failed.failure.fate == exec::Fate::Unfit) exclude(failed.activity.rank, failed.failure.why.detail);
    }
    exec::TaskReply& reply = end.reply;
    const exec::Activity& activity = reply.activity;
    if (const exec::Job::Recorder record = services_.observer.recorder(); record && activity.seconds > 0) {
        const std::string& program = guess->task.pipeline.stages[0].command.argv[0];
        record({(is_check ? "check " : "ahead ") + program, activity.rank, activity.slot, activity.started,
                activity.seconds});
    }
    if (guess->is_settled()) return;
    if (reply.failure.fate != exec::Fate::Done)
        return give_up(*guess, reply.failure.why ? reply.failure.why : Ahead::NoRoom);
    auto result = exec::put_together<exec::WholeTask::Result>(std::move(reply.result));
    if (!is_check) guess->check_deadline = os::now() + kLeastPatienceSeconds + 4 * activity.seconds;
    if (!is_check) return accept_result(guess, std::move(result), activity.rank);
    guess->check = std::move(result.run);
}

void Runner::accept_result(const GuessPtr& guess, exec::WholeTask::Result result, int rank) {
    const std::vector<exec::Peer>& peers = services_.cluster.rank().peers();
    guess->result = std::move(result);
    guess->is_from_another_host = peers[rank].foreign;
    if (shows_other_files(*guess, rank)) return submit(guess, false, false);
    exec::WholeRun& run = guess->result.run;
    if (run.refusal) return refuse(*guess, run);
    if (peers[rank].host != peers[0].host) run.testimony.glimpses.push_back({"another host", 1});

    Site& site = *guess->site;
    site.note_run(run, guess->bytes);
    site.output_bytes = guess->result.output.size();
    if (site.output_bytes <= kLongestLikelyOutput)
        site.likely_output = services_.cluster.rank().fetcher().read(guess->result.output);
    guess->state = State::Unchecked;
}

/// Whether the run met a file that isn't rank 0's, although rank 0's hasn't changed since the guess.
bool Runner::shows_other_files(const Guess& guess, int rank) {
    if (!guess.is_from_another_host) return false;
    const os::Sighting* const other = guess.result.run.testimony.first_change(true);
    if (other == nullptr) return false;
    const auto named = std::ranges::find(guess.named, other->path, &os::Sighting::path);
    const bool is_constant = named != guess.named.end() ? named->holds(false) : os::is_installed(other->path);
    if (is_constant)
        exclude(rank, other->path + (other->state.error != 0 ? " is missing there" : " is different there"));
    return is_constant;
}

void Runner::exclude(int rank, const std::string& why) {
    const std::vector<exec::Peer>& peers = services_.cluster.rank().peers();
    if (excluded_.contains(rank)) return;
    log::info("{} runs nothing ahead of bash: {}", peers[rank].host, why);
    for (int other = 0; other < std::ssize(peers); ++other) {
        if (peers[other].foreign && peers[other].host == peers[rank].host) excluded_.insert(other);
    }
    excluded_.erase(0);
}

void Runner::refuse(Guess& guess, const exec::WholeRun& run) {
    const Reason why = run.refusal;
    guess.site->note_refusal(run);
    give_up(guess, why);
}

void Runner::settle(const GuessPtr& guess) {
    Site& site = *guess->site;
    const exec::WholeRun& run = guess->result.run;
    if (guess->check) {
        if (run.agrees_with(*guess->check)) {
            site.note_indifference(run.testimony.glimpses);
            guess->state = State::Ready;
            return;
        }
        const os::Sighting* changed = run.testimony.first_change(guess->is_from_another_host);
        if (changed == nullptr) changed = guess->check->testimony.first_change(false);
        if (changed != nullptr) return give_up(*guess, change_of(*changed));
        const bool is_passing = guess->check->refusal.is(NoLaw::Cancelled);
        if (!is_passing) site.rule_out(0, NoLaw::NotRepeatable);
        return give_up(*guess, is_passing ? Reason(Fault::NoMemory) : NoLaw::NotRepeatable);
    }
    if (guess->is_being_checked) {
        // A program that waits until some time on the shifted clock waits for a year.
        if (guess->is_claimed && os::now() > guess->check_deadline) give_up(*guess, NoLaw::NotRepeatable);
        return;
    }
    const bool is_known = site.is_indifferent_to(run.testimony.glimpses);
    const bool is_suspect = run.cpu_seconds < kAlwaysCheckedSeconds || guess->may_tell_time;
    if (is_known && !(is_suspect && has_glimpse(run, os::Glimpse::kClock))) {
        guess->state = State::Ready;
    } else if (is_known || site.checks_running == 0 || (guess->is_claimed && os::now() > guess->check_deadline)) {
        submit(guess, true, !is_known);
    }
}

void Runner::give_up(Guess& guess, const Reason& why) {
    guess.reason = why;
    guess.state = State::Void;
    guess.result = {};
    for (const uint64_t job : std::exchange(guess.jobs, {})) services_.cluster.close(job);
}

}  // namespace kq::ahead
