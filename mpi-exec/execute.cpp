#include "mpi-exec/execute.hpp"

#include <csignal>

#include "mpi-exec/flow/segment.hpp"
#include "os/error.hpp"

namespace kq::exec {
namespace {

/// What a writer can be ahead of the line that its reader is at: the pipe, and the reader's buffer.
constexpr double kPipeSlack = (64 + 8) << 10;

void deliver(Job& job, Source& source, Outlet& outlet, Ending& ending) {
    Belt& input = job.start([&job, &source](Belt& out) { source.feed(job, out); }, 4);
    Belt& output = run_plan(job, input, source.size(), outlet.is_pipe());
    // Once a sort prints, it has read all of its input, and the script is free to change that.
    bool input_matters = true;
    while (auto piece = output.next()) {
        if (job.plan().blocks() && std::exchange(input_matters, false) && source.has_changed()) {
            throw Refusal{0, Fault::InputChanged};
        }
        outlet.put(std::move(*piece));
    }
    if (input_matters && source.has_changed()) throw Refusal{0, Fault::InputChanged};
    ending.computed = true;
    outlet.finish();
}

}  // namespace

Ending execute(Job& job, Source& source, Outlet& outlet) {
    Ending ending;
    std::exception_ptr cause;
    try {
        deliver(job, source, outlet, ending);
    } catch (...) {
        job.stop(std::current_exception());
        cause = job.join();
        outlet.settle();
        ending.kind = Ending::Kind::Stopped;
    }
    try {
        if (cause) std::rethrow_exception(cause);
    } catch (const Refusal& refusal) {
        return {Ending::Kind::Refused, refusal};
    } catch (const WriteFailure& failure) {
        const auto last = static_cast<uint32_t>(job.plan().stages.size() - 1);
        ending.refusal = {last, {Fault::WriteFailed, std::strerror(failure.error)}};
        ending.kind = failure.error == EPIPE ? Ending::Kind::ReaderLeft : Ending::Kind::Refused;
    } catch (const os::Error& error) {
        if (error.code() != ENODATA) throw;
        return {Ending::Kind::Refused, {0, Fault::InputChanged}};
    } catch (const Stopped&) {
        return ending;
    }
    job.join();
    return ending;
}

std::vector<StageTotals> final_totals(const Job& job) {
    std::vector<StageTotals> totals = job.totals();
    const auto copy = [&](size_t stage, size_t neighbour, uint64_t bytes) {
        if (!job.plan().stages[stage].copies || totals[stage].pieces > 0) return;
        totals[stage] = {totals[neighbour].pieces, bytes, bytes};
    };
    for (size_t i = totals.size() - 1; i > 0; --i) copy(i - 1, i, totals[i].input_bytes);
    for (size_t i = 1; i < totals.size(); ++i) copy(i, i - 1, totals[i - 1].output_bytes);
    return totals;
}

std::vector<os::Status> statuses(const Job& job, const Ending& ending, const Outlet& outlet) {
    const std::vector<plan::Stage>& stages = job.plan().stages;
    const std::vector<StageTotals> totals = final_totals(job);
    std::vector<os::Status> result;
    result.reserve(totals.size());
    for (const StageTotals& stage : totals) result.push_back({.code = stage.status.value_or(0)});
    const auto bytes_out_of = [&](size_t stage) {
        const bool keeps_lines = stages[stage].repeats == combine::Repeats::Copied;
        return static_cast<double>(totals[keeps_lines ? stage : stage + 1].input_bytes);
    };
    size_t stage = stages.size() - 1;
    if (job.plan().segments.back().method == plan::Method::Select) {
        const double unread =
            static_cast<double>(totals[stage - 1].input_bytes) - static_cast<double>(outlet.written());
        if (stages[stage].stops_early && unread > kPipeSlack) result[stage - 1] = {.signal = SIGPIPE};
    }
    if (ending.kind != Ending::Kind::ReaderLeft) return result;
    // The signal travels upstream, to the first stage that has written everything or read everything.
    const auto unsent = static_cast<double>(outlet.held());
    const double share = unsent / (unsent + static_cast<double>(outlet.written()));
    for (;; --stage) {
        result[stage] = {.signal = SIGPIPE};
        if (stage == 0 || stages[stage].blocks() || stages[stage].selects) break;
        if (ending.computed && bytes_out_of(stage - 1) * share < kPipeSlack) break;
    }
    return result;
}

}  // namespace kq::exec
