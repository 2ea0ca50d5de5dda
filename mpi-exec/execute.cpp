#include "mpi-exec/execute.hpp"

#include "mpi-exec/ops/list.hpp"
#include "os/error.hpp"

namespace kq::exec {
namespace {

void deliver(Job& job, Source& source, Outlet& outlet, Ending& ending) {
    PieceQueue& output = start_graph(job, job.plan().graph, {&source.start(job)});
    // Once a sort prints, it has read all of its input, and the script is free to change that.
    bool input_matters = true;
    while (auto piece = output.next()) {
        if (job.plan().blocks() && std::exchange(input_matters, false) && source.has_changed()) {
            throw SerialRedo{0, Fault::InputChanged};
        }
        outlet.put(std::move(*piece));
    }
    if (input_matters && source.has_changed()) throw SerialRedo{0, Fault::InputChanged};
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
        for (const auto& [stage, copy] : job.copies) copy->settle();
        ending.kind = Ending::Kind::Stopped;
    }
    try {
        if (cause) std::rethrow_exception(cause);
    } catch (const SerialRedo& redo) {
        return {Ending::Kind::Refused, redo};
    } catch (const WriteFailure& failure) {
        const auto last = static_cast<uint32_t>(job.plan().stages.size() - 1);
        ending.redo = {last, {Fault::WriteFailed, std::strerror(failure.error)}};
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
        if (!job.plan().stages[stage].copies() || totals[stage].pieces > 0) return;
        totals[stage] = {totals[neighbour].pieces, bytes, bytes};
    };
    for (size_t i = totals.size() - 1; i > 0; --i) copy(i - 1, i, totals[i].input_bytes);
    for (size_t i = 1; i < totals.size(); ++i) copy(i, i - 1, totals[i - 1].output_bytes);
    return totals;
}

}  // namespace kq::exec
