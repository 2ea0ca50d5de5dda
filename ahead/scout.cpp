// A quick pipeline, such as `basename "$file"`, is really run, since later arguments may be made from its output. A
// costly one becomes a guess, and the scout is told what that site printed last. A command with effects is taken to
// succeed.

#include "ahead/scout.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <climits>
#include <csignal>

#include "os/error.hpp"
#include "os/log.hpp"
#include "os/substitutes.hpp"
#include "reading/whole.hpp"

namespace kq::ahead {
namespace {

using namespace std::chrono_literals;

constexpr size_t kMostBarren = 48;
constexpr double kLongestSilenceSeconds = 1.2;
constexpr size_t kMostArguments = 100'000;
constexpr size_t kMostErrands = 4;
constexpr size_t kMostNamed = 64;
constexpr auto kLongestErrand = 400ms;
constexpr int kLongestAnswer = 1 << 20;  // a wide pipe

/// Stages that have no status succeed.
void answer(Chain& chain, std::string_view output, const std::vector<os::Status>& statuses) {
    const shell::StandIn& last = chain.back();
    if (last.table().is_anonymous_pipe(last.output_id()) && !output.empty()) {
        if (output.size() > PIPE_BUF) fcntl(last.output(), F_SETPIPE_SZ, kLongestAnswer);
        fcntl(last.output(), F_SETFL, O_NONBLOCK);
        [[maybe_unused]] const ssize_t taken = write(last.output(), output.data(), output.size());
    }
    for (size_t i = 0; i < chain.size(); ++i) chain[i].finish({i < statuses.size() ? statuses[i].as_shell() : 0});
}

void answer_likely(Chain& chain, const Site& site) {
    answer(chain, site.likely_output, site.likely_statuses);
}

/// The paths that its arguments and its stdin may name.
std::vector<std::string> paths_in(const exec::WholePipeline& pipeline) {
    std::vector<std::string> paths;
    if (pipeline.input == exec::WholePipeline::Input::File) paths.push_back(pipeline.source);
    for (const exec::WholeStage& stage : pipeline.stages) {
        const os::Command& command = stage.command;
        if (!os::is_installed(command.program)) paths.push_back(os::resolve(command.directory, command.program));
        for (size_t i = 1; i < command.argv.size(); ++i) {
            const std::string& word = command.argv[i];
            const std::string name = word.substr(word.starts_with("--") ? word.find('=') + 1 : 0);
            if (!name.empty() && !name.starts_with('-')) paths.push_back(os::resolve(command.directory, name));
        }
    }
    return paths;
}

const int64_t kStarted = std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();

size_t hash_of(const os::Command& command, const std::string& name) {
    return std::hash<std::string>()(os::normal_path(os::resolve(command.directory, name)));
}

}  // namespace

Scout::Scout(shell::StandIn lifeline, Board& board, const plan::Options& options, Post post)
    : lifeline_(std::move(lifeline)),
      cleanup_(os::Chore::kill_group(id())),
      board_(board),
      options_(options),
      post_(std::move(post)) {}

Scout::~Scout() {
    is_ending_ = true;
    for (const uint64_t key : watched_) --lifeline_.table().guesses[key % hook::Table::kCounters];
    // While the lifeline is open, the group is there, and its number can't be another's.
    if (!is_gone(lifeline_)) kill(-id(), SIGKILL);
}

void Scout::add(shell::StandIn stand_in) {
    last_news_ = os::now();
    chains_.add(std::move(stand_in));
}

bool Scout::is_worth_waiting_for(double waited) const {
    constexpr double kPatienceSeconds = 0.1;
    return options_.splits_anything() && stalled_.empty() && waited < kPatienceSeconds;
}

bool Scout::has_head_start() const {
    constexpr size_t kFewPipelines = 4;
    return !stalled_.empty() || barren_ >= kFewPipelines || board_.has_started_any();
}

bool Scout::advance() {
    errands_.remove_if([&](Errand& errand) {
        if (!errand.is_done) return false;
        finish_errand(errand);
        return true;
    });
    for (Chain& chain : chains_.take_ready()) stalled_.push_back(std::move(chain));
    for (; !stalled_.empty() && !board_.is_full() && errands_.size() < kMostErrands; stalled_.pop_front()) {
        take(std::move(stalled_.front()));
    }
    if (!stalled_.empty() || !errands_.empty()) last_move_ = os::now();
    // A loop of builtins may be waiting for an effect that the scout only pretends.
    return barren_ < kMostBarren && os::now() - std::max(last_move_, last_news_) < kLongestSilenceSeconds &&
           !is_gone(lifeline_);
}

/// A binary can't be overwritten while it runs, so a guess could make the script's `cp` fail.
bool Scout::may_be_overwritten(const os::Command& command) {
    if (arguments_.size() > kMostArguments) arguments_.clear();
    for (size_t i = 1; i < command.argv.size(); ++i) arguments_.insert(hash_of(command, command.argv[i]));
    if (os::is_installed(command.program)) return false;
    const os::Fd file = os::open_regular(os::resolve(command.directory, command.program));
    return file && os::read_extent({file.get(), 0, 2}) != "#!" &&
           (os::FileIdentity::of(file.get()).changed_ns >= kStarted ||
            arguments_.contains(hash_of(command, command.program)));
}

void Scout::take(Chain chain) {
    commands_ += has_filled_board_ ? 0 : chain.size();
    ++barren_;
    const bool is_abridged = abridger_.is_abridged(chain);
    Site& site = is_abridged ? *board_.site_at(chain[0].facts().site) : board_.site_of(chain);
    log::debug("line {}: the scout reaches {} stages from {}", site.line(), chain.size(), chain[0].command().argv[0]);
    for (size_t i = 0; i < chain.size(); ++i) {
        if (reading::only_handles_names(chain[i].command()))
            chain[i].table().site(chain[i].facts().site).reads_nothing = true;
        if (chain[i].objection()) site.rule_out(i, chain[i].objection());
        if (may_be_overwritten(chain[i].command())) site.rule_out(i, Ahead::NewProgram);
    }
    site.passed_over = site.objection(chain[0].table());
    if (site.passed_over) return answer_likely(chain, site);

    Description description = describe(std::span(chain).first(std::min(site.usable(), chain.size())));
    if (is_abridged) description = abridger_.complete(chain, std::move(description));
    // One of the stages that were left out has since been ruled out.
    if (description.pipeline.stages.size() > site.usable()) {
        abridger_.stop();
        return answer_likely(chain, site);
    }
    GuessPtr guess = make_guess(site, chain, std::move(description));
    if (guess->reason.is(Ahead::FileWritten)) abridger_.stop();
    const bool is_unheard = site.cost && !chain[0].table().is_anonymous_pipe(chain.back().output_id());
    if (guess->state == Guess::State::Void) {
        site.passed_over = guess->reason;
        // Bash will ask about this turn if other turns are waiting, and mustn't take it for a sign that we are astray.
        if (site.guesses_made > 0) board_.add(std::move(guess));
    } else if (plan::is_quick(site.cost, guess->bytes, site.usable()) && !(is_unheard && options_.splits_anything())) {
        return start_errand(std::move(chain), site, std::move(guess));
    } else {
        if (site.is_regular() && !is_abridged && chain.size() == site.usable())
            abridger_.note(chain, guess->task.pipeline);
        put_up(std::move(guess));
    }
    answer_likely(chain, site);
}

GuessPtr Scout::make_guess(Site& site, const Chain& chain, Description description) const {
    auto guess = std::make_shared<Guess>(
        Guess{&site, std::move(description.key), {std::move(description.pipeline)}, site.keys()});
    guess->reason = description.refusal;
    guess->is_in_loop = chain[0].facts().is_in_loop;
    for (const std::string& path : paths_in(guess->task.pipeline)) {
        if (chain[0].table().is_written(hook::Table::key_of(id(), "", path.c_str()))) {
            guess->reason = Ahead::FileWritten;
            guess->reason.data = path;
        }
        struct stat status {};
        if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) continue;
        guess->bytes += reading::only_handles_names(chain[0].command()) ? 0 : status.st_size;
        if (guess->named.size() < kMostNamed)
            guess->named.push_back(os::Sighting::take(path, os::Sighting::Use::Examined, false));
    }
    if (guess->reason) guess->state = Guess::State::Void;
    return guess;
}

void Scout::put_up(GuessPtr guess) {
    barren_ = 0;
    for (const uint64_t key : guess->site_keys) {
        if (options_.splits_anything() && watched_.insert(key).second)
            ++lifeline_.table().guesses[key % hook::Table::kCounters];
    }
    if (!board_.adopt(*guess->site, guess->key)) {
        for (const exec::WholeStage& stage : guess->task.pipeline.stages) {
            guess->task.module_folders.push_back(reading::module_folder_of(stage.command));
            guess->may_tell_time = guess->may_tell_time || reading::may_tell_time(stage.command);
        }
        ++guess->site->guesses_made;
        board_.add(std::move(guess));
    }
    has_filled_board_ = has_filled_board_ || board_.is_full();
}

void Scout::start_errand(Chain chain, Site& site, GuessPtr guess) {
    Errand& errand = errands_.emplace_back();
    errand.chain = std::move(chain);
    errand.site = &site;
    errand.guess = std::move(guess);
    // Only a site's first run needs a witness, who notices if it sleeps.
    const auto witnessing = site.cost ? std::nullopt : std::optional(os::Witnessing{});
    errand.run = std::async(std::launch::async, [this, &errand, witnessing] {
        const exec::WholeManner manner{.witnessing = witnessing,
                                       .most_output = kLongestAnswer,
                                       .time_limit = kLongestErrand,
                                       .cancel = &is_ending_};
        exec::WholeRun run{.refusal = NoLaw::Cancelled};
        try {
            run = exec::run_whole(errand.guess->task.pipeline, manner,
                                  [&](std::string_view bytes) { errand.output += bytes; });
        } catch (const os::Error& error) {
            log::debug("a scout's command couldn't be run: {}", error.what());
        }
        errand.is_done = true;
        post_([] {});
        return run;
    });
}

void Scout::finish_errand(Errand& errand) {
    const exec::WholeRun run = errand.run.get();
    Site& site = *errand.site;
    const bool is_costly =
        run.refusal.is(NoLaw::OutOfTime) || run.refusal.is(NoLaw::TooMuchOutput) || run.refusal.is(Ahead::NoRoom);
    if (is_costly) {
        site.cost = {std::chrono::duration<double>(kLongestErrand).count(), errand.guess->bytes};
    } else if (run.refusal) {
        site.note_refusal(run);
    } else {
        site.note_run(run, errand.guess->bytes);
        if (errand.chain.size() == run.stages.size()) site.likely_output = errand.output;
    }
    const bool pays = options_.splits_anything() || !plan::is_quick(site.cost, errand.guess->bytes, site.usable());
    if ((is_costly || !run.refusal) && pays && errand.guess->site_keys.size() == site.usable()) {
        put_up(std::move(errand.guess));
    } else if (!run.refusal) {
        const bool complains =
            std::ranges::any_of(run.stages, [](const auto& stage) { return !stage.messages.empty(); });
        site.passed_over = complains ? Ahead::FailsEarly : Ahead::TooQuick;
    }
    answer_likely(errand.chain, site);
}

}  // namespace kq::ahead
