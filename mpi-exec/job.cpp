#include "mpi-exec/job.hpp"

#include <algorithm>

#include "mpi-exec/side_files.hpp"
#include "os/error.hpp"
#include "os/log.hpp"

namespace kq::exec {
namespace {

std::optional<uint32_t> stage_of(const Task& task) {
    return std::visit(
        [](const auto& which) -> std::optional<uint32_t> {
            if constexpr (requires { which.stage; }) return which.stage;
            return std::nullopt;
        },
        task);
}

std::string name_of(const Task& task, const Result& result, const std::vector<StageSpec>& stages) {
    std::string name = std::visit([](const auto& which) { return which.kName; }, task);
    for (const StageRun& run : result.runs) {
        name += (&run == result.runs.data() ? " " : " | ") + stages[run.stage].filter.argv[0];
    }
    return name;
}

std::vector<StageSpec> specs_of(const plan::Plan& plan) {
    std::vector<StageSpec> specs;
    specs.reserve(plan.stages.size());
    for (const plan::Stage& stage : plan.stages) {
        specs.push_back(
            {stage.filter, stage.law.value_or(combine::Law{}), stage.copies, stage.growth, stage.stops_early});
    }
    return specs;
}

}  // namespace

Result Parcel::open() {
    if (!has_task()) return {.output = piece_};
    Result result = job_->await(*this);
    result.output.home = result.output.spans.empty() || result.output.spans[0].blob == 0 ? -1 : result.rank;
    result.output.weight = std::max(piece_.weight, piece_.size());
    result.output.open_line = !result.whole_lines;
    return result;
}

bool Parcel::settle() {
    return result_.valid() && result_.get().verdict == Verdict::Done;
}

void Belt::push(Parcel parcel) {
    if (!parcels_.push(std::move(parcel))) throw Stopped{};
}

std::optional<Parcel> Belt::pop() {
    std::optional<Parcel> parcel = parcels_.pop();
    if (job_.stopped()) throw Stopped{};
    return parcel;
}

std::optional<Piece> Belt::next() {
    std::optional<Parcel> parcel = pop();
    return parcel ? std::optional(parcel->open().output) : std::nullopt;
}

void Belt::forward_to(Belt& out) {
    while (auto parcel = pop()) out.push(std::move(*parcel));
}

Job::Job(Cluster& cluster, plan::Plan plan, plan::Options options, Recorder recorder,
         const std::vector<SideFile>& side_files)
    : cluster_(cluster),
      plan_(std::move(plan)),
      options_(options),
      recorder_(std::move(recorder)),
      specs_(specs_of(plan_)),
      id_(cluster.open(specs_, spread_side_files(cluster, side_files))),
      totals_(specs_.size()) {}

Job::~Job() {
    stop(nullptr);
    join();
}

Parcel Job::submit(Task task, Placement placement, Piece input) {
    Parcel parcel(std::move(input));
    parcel.job_ = this;
    parcel.result_ = cluster_.submit(id_, task, placement);
    parcel.task_ = std::move(task);
    parcel.placement_ = placement;
    return parcel;
}

Belt& Job::start(std::function<void(Belt&)> body, size_t capacity) {
    const std::lock_guard lock(mutex_);
    if (stopped_) throw Stopped{};
    Belt& belt = belts_.emplace_back(*this, capacity != 0 ? capacity : options_.slots + options_.slots / 2);
    threads_.emplace_back([this, &belt, body = std::move(body)] {
        try {
            body(belt);
        } catch (...) {
            stop(std::current_exception());
        }
        belt.parcels_.close();
    });
    return belt;
}

void Job::stop(std::exception_ptr cause) {
    const std::lock_guard lock(mutex_);
    if (stopped_.exchange(true)) return;
    cause_ = std::move(cause);
    cluster_.close(id_);
    for (Belt& belt : belts_) belt.parcels_.close();
}

std::exception_ptr Job::join() {
    std::unique_lock lock(mutex_);
    while (!threads_.empty()) {
        std::thread thread = std::move(threads_.front());
        threads_.pop_front();
        lock.unlock();
        thread.join();
        lock.lock();
    }
    return cause_;
}

void Job::count_pieces(size_t first, size_t last, uint64_t pieces) {
    const std::lock_guard lock(mutex_);
    for (size_t i = first; i <= last; ++i) totals_[i].pieces = std::max(totals_[i].pieces, pieces);
}

void Job::count_moved_seam(size_t stage) {
    const std::lock_guard lock(mutex_);
    ++totals_[stage].moved_seams;
}

std::vector<StageTotals> Job::totals() const {
    const std::lock_guard lock(mutex_);
    return totals_;
}

Result Job::await(Parcel& parcel) {
    for (bool was_killed = false;; parcel.result_ = cluster_.submit(id_, parcel.task_, parcel.placement_)) {
        Result result = parcel.result_.get();
        if (result.verdict == Verdict::Cancelled) throw Stopped{};
        const std::string where = fmt::format("rank {} on {}", result.rank, cluster_.rank().peers()[result.rank].host);
        if (result.verdict == Verdict::Failed) throw os::Error(where + ": " + result.error);
        const std::string& name = specs_[result.stage].filter.argv[0];
        if (const auto why = difference(parcel.task_, result); why && result.rank != 0) {
            cluster_.exclude(id_, result.rank, *why);
            parcel.placement_ = {};
        } else if (result.verdict == Verdict::Killed && !std::exchange(was_killed, true)) {
            log::info("{}: {} was killed by signal {}; trying that piece again", where, name, result.why.detail);
        } else if (result.verdict == Verdict::Starved && !can_be_redone_) {
            parcel.placement_.insists = true;
        } else if (result.verdict != Verdict::Done) {
            const bool lasting = result.verdict == Verdict::Refused && !std::holds_alternative<WriteTask>(parcel.task_);
            throw Refusal{result.stage, result.why, lasting};
        } else {
            account(parcel.task_, result);
            return result;
        }
    }
}

/// Why the rank's result can't stand for what rank 0 would have got.
std::optional<std::string> Job::difference(const Task& task, const Result& result) {
    if (result.verdict == Verdict::Unfit)
        return specs_[result.stage].filter.argv[0] + " can't be run: " + result.why.detail;
    // These run no command, and only this rank can do them.
    if (std::holds_alternative<ShareTask>(task) || std::holds_alternative<WriteTask>(task)) return std::nullopt;
    return files_.difference_on(result.rank);
}

void Job::account(const Task& task, const Result& result) {
    if (recorder_) recorder_({name_of(task, result, specs_), result.rank, result.slot, result.started, result.seconds});
    const std::lock_guard lock(mutex_);
    if (const auto stage = stage_of(task)) totals_[*stage].seconds += result.seconds;
    const auto* const given = std::get_if<RunTask>(&task);
    if (given != nullptr && given->tally) {
        totals_[given->end].input_bytes += result.runs.empty() ? given->input.size() : result.runs.back().output_bytes;
    }
    for (const StageRun& run : result.runs) {
        StageTotals& totals = totals_[run.stage];
        if (std::holds_alternative<AuditTask>(task)) {
            totals.audits += result.seam_holds && run.input_bytes > 0 ? 1 : 0;
            totals.audit_seconds += run.cpu_seconds;
            continue;
        }
        totals.input_bytes += given->again ? 0 : run.input_bytes;
        totals.output_bytes += run.output_bytes;
        totals.seconds += run.cpu_seconds;
        if (totals.status != 0) totals.status = run.status;
    }
}

}  // namespace kq::exec
