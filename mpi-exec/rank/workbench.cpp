#include "mpi-exec/rank/workbench.hpp"

#include <fmt/core.h>

#include <cstring>

#include "mpi-exec/side_files.hpp"
#include "os/large_pages.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kInlineBytes = 8 << 10;  // an output this small rides along with its result
constexpr size_t kWriteBuffer = 128 << 10;

uint64_t allowance_for(uint64_t expected) {
    return expected + expected / 2 + (256 << 10);
}

Local whole(const BlobPtr& blob) {
    return {{{blob->fd(), 0, blob->seal()}}, {blob}};
}

bool is_whole_file(const Local& bytes) {
    return bytes.extents.size() == 1 && bytes.extents[0].offset == 0 &&
           bytes.extents[0].size == os::file_size(bytes.extents[0].fd);
}

/// A slot is one core's worth, so `sort` must not start threads of its own. It touches all of a large buffer, so huge
/// pages spare it most of its faults.
os::Command tuned_to_sort(os::Command command, uint64_t bytes) {
    command.set_variable("OMP_NUM_THREADS", "1");
    if (bytes >= os::kWorthHugePage && !command.variable("GLIBC_TUNABLES")) {
        command.set_variable("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1");
    }
    return command;
}

}  // namespace

uint64_t Local::size() const {
    uint64_t total = 0;
    for (const os::Extent& extent : extents) total += extent.size;
    return total;
}

Local Local::slice(uint64_t from, uint64_t count) const {
    Local part{{}, blobs};
    for (const os::Extent& extent : extents) {
        const uint64_t skipped = std::min(from, extent.size);
        const uint64_t taken = std::min(count, extent.size - skipped);
        if (taken > 0) part.extents.push_back({extent.fd, extent.offset + skipped, taken});
        from -= skipped;
        count -= taken;
    }
    return part;
}

std::string Local::read(uint64_t from, uint64_t count) const {
    std::string bytes;
    for (const os::Extent& extent : slice(from, count).extents) {
        bytes.empty() ? bytes = os::read_extent(extent) : bytes += os::read_extent(extent);
    }
    return bytes;
}

bool Local::ends_line() const {
    return size() == 0 || read(size() - 1, 1) == "\n";
}

split::Text Local::text() const {
    return {size(), [this](uint64_t from, uint64_t count) { return read(from, count); }};
}

Local operator+(Local front, const Local& back) {
    for (const os::Extent& extent : back.extents) {
        os::Extent* const last = front.extents.empty() ? nullptr : &front.extents.back();
        if (last != nullptr && last->fd == extent.fd && last->offset + last->size == extent.offset) {
            last->size += extent.size;
        } else {
            front.extents.push_back(extent);
        }
    }
    front.blobs.insert(front.blobs.end(), back.blobs.begin(), back.blobs.end());
    return front;
}

BlobPtr Workbench::keep(const SideFile& file) {
    if (BlobPtr blob = courier_.find(file.content)) return blob;
    BlobPtr copy = bring({{file.content}}).blobs[0];
    os::set_modified_time(copy->fd(), file.modified_ns);
    return copy;
}

void perform(Workbench& bench, const KeepTask& task) {
    const BlobPtr blob = bench.keep(task.file);
    bench.hand_in({{{blob->fd(), 0, task.file.content.size}}, {blob}});
    bench.result().output.spans.at(0).file = name_on_this_node(*blob);
}

Local Workbench::bring(const Piece& piece) {
    Local local;
    for (const Span& span : piece.spans) {
        Local part{{}, {courier_.find(span)}};
        if (part.blobs[0]) {
            part.extents = {{part.blobs[0]->fd(), span.offset, span.size}};
        } else {
            part = write(span.size, [&](const combine::Sink& sink) { courier_.read(span, sink); });
        }
        local.extents.push_back(part.extents[0]);
        local.blobs.push_back(part.blobs[0]);
    }
    return local;
}

Local Workbench::as_file(const Local& bytes) {
    if (is_whole_file(bytes)) return bytes;
    const BlobPtr blob = store_.make(bytes.size());
    try {
        for (const os::Extent& extent : bytes.extents) os::copy_extent(extent, blob->fd());
    } catch (const os::Error& error) {
        fail_to_write(error);
    }
    return whole(blob);
}

Local Workbench::write(uint64_t expected, const std::function<void(const combine::Sink&)>& fill) {
    BlobPtr blob = store_.make(expected + expected / 4);
    uint64_t written = 0;
    std::string buffer;
    const auto put = [&](std::string_view bytes) {
        if (blob->allowance() != 0 && written + bytes.size() > blob->allowance()) {
            const BlobPtr outgrown = std::exchange(blob, store_.make_in_scratch());
            os::copy_extent({outgrown->fd(), 0, written}, blob->fd());
        }
        os::write_all(blob->fd(), bytes);
        written += bytes.size();
    };
    try {
        fill([&](std::string_view bytes) {
            if (buffer.size() + bytes.size() < kWriteBuffer) return void(buffer += bytes);
            put(buffer);
            buffer.clear();
            bytes.size() < kWriteBuffer ? void(buffer = bytes) : put(bytes);
        });
        put(buffer);
    } catch (const os::Error& error) {
        fail_to_write(error);
    }
    return whole(blob);
}

void Workbench::fail_to_write(const os::Error& error) {
    const bool is_full = error.code() == ENOSPC || error.code() == EDQUOT || error.code() == EFBIG;
    throw is_full ? os::Error(store_.write_failure(error.code()), error.code()) : error;
}

Local Workbench::run_stage(uint32_t stage, const Local& input, combine::PlainLocale plain, StageRun& stage_run) {
    const StageSpec& spec = job_.stage(stage);
    const bool sorts = combine::flow_of(spec.law.combiner) == combine::Flow::Merge;
    os::Command command = plain.applied_to(job_.localize(stage));
    os::Confinement confinement{.feed = input.extents};
    confinement.substitutes = job_.side_files(stage, command, [this](const SideFile& file) { return keep(file); });
    // A sorter that is fed through a pipe can't size its buffer, and spills.
    const Local file = spec.law.any_feed && sorts ? as_file(input) : input;
    if (spec.law.any_feed && is_whole_file(file)) confinement.input = file.extents[0].fd;
    const auto expected = static_cast<uint64_t>(static_cast<double>(input.size()) * spec.growth);
    return run(stage, sorts ? tuned_to_sort(std::move(command), input.size()) : command, std::move(confinement),
               expected, stage_run);
}

Local Workbench::merge(uint32_t stage, const std::vector<Local>& runs, bool keep_ties) {
    const StageSpec& spec = job_.stage(stage);
    os::Command command = job_.localize(stage);
    if (!spec.law.plain.characters) command = spec.law.plain.applied_to(std::move(command));
    command.program = spec.law.merge_program;
    command.argv = keep_ties ? spec.law.rank_flags : spec.law.combiner.flags;
    command.argv.insert(command.argv.begin(), {"sort", "-m"});
    os::Confinement confinement;
    std::vector<Local> files;
    uint64_t total = 0;
    for (const Local& sorted : runs) {
        command.argv.push_back("/dev/fd/" + std::to_string(3 + files.size()));
        confinement.extra_files.push_back(files.emplace_back(as_file(sorted)).extents[0].fd);
        total += sorted.size();
    }
    StageRun unreported;
    return run(stage, command, std::move(confinement), total, unreported);
}

Local Workbench::run(uint32_t stage, const os::Command& command, os::Confinement confinement, uint64_t expected,
                     StageRun& stage_run) {
    const int input_file = confinement.input;
    confinement.cancel = insists_ ? &job_.cancelled : &job_.interrupted;
    job_.stamp_program(command);
    for (BlobPtr output = store_.make(allowance_for(expected));; output = store_.make_in_scratch()) {
        const os::Fd input = input_file < 0 ? os::Fd() : os::reopen(input_file);
        confinement.input = input.get();
        confinement.output = output->fd();
        confinement.limits.output_bytes = output->allowance();
        const os::Outcome outcome = os::run_confined(command, confinement);
        command_seconds_ += outcome.cpu_seconds;
        stage_run.cpu_seconds += outcome.cpu_seconds;
        if (outcome.stop == os::Stop::Output) continue;
        job_.stamp(command, outcome.files_read, confinement.substitutes);
        judge(stage, outcome, output->allowance() == 0);
        stage_run.status = outcome.status.code;
        return whole(output);
    }
}

void Workbench::judge(uint32_t stage, const os::Outcome& outcome, bool wrote_to_scratch) {
    if (outcome.stop == os::Stop::Cancelled && !job_.cancelled) throw Setback{Verdict::Starved, stage, Fault::NoMemory};
    if (outcome.stop == os::Stop::Cancelled) throw Setback{Verdict::Cancelled, stage, Reason::of(outcome)};
    if (outcome.stop == os::Stop::NotStarted) throw Setback{Verdict::Unfit, stage, Reason::of(outcome)};
    if (outcome.stop != os::Stop::None) throw Setback{Verdict::Refused, stage, Reason::of(outcome)};
    const os::Status& status = outcome.status;
    if (status.signal != 0) throw Setback{Verdict::Killed, stage, {Fault::Signal, std::to_string(status.signal)}};
    const bool expected = status.code == 0 || status.code == job_.stage(stage).law.nothing_status;
    if (expected && outcome.errors.empty()) {
        // Under bash it would have ended the pipeline, whose input may have no end of its own.
        if (outcome.input_unread == 0 || job_.stage(stage).stops_early) return;
        throw Setback{Verdict::Refused, stage, Fault::StoppedReading};
    }
    if (const int error = wrote_to_scratch ? store_.scratch_trouble() : 0; error != 0) {
        throw os::Error(store_.write_failure(error), error);
    }
    // The message itself isn't passed on: the serial run will print it, and it may hold the user's secrets.
    throw Setback{Verdict::Refused, stage,
                  expected ? Fault::Stderr : Reason(Fault::Status, std::to_string(status.code))};
}

void Workbench::hand_in(const Local& output) {
    result_.whole_lines = output.ends_line();
    if (output.size() <= kInlineBytes) {
        result_.output = Piece::of(output.read(0, output.size()));
        return;
    }
    const Local file = output.extents.size() == 1 && output.blobs.size() == 1 ? output : as_file(output);
    result_.output.spans = {{rank_, store_.publish(file.blobs[0]), file.extents[0].offset, file.extents[0].size}};
}

}  // namespace kq::exec
