#include "mpi-exec/cluster/slot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

namespace kq::exec {
namespace {

constexpr uint64_t kInlineBytes = 8 << 10;  // an output this small rides along with its result
constexpr size_t kWriteBuffer = 128 << 10;

uint64_t allowance_for(uint64_t expected) {
    return expected + expected / 2 + (256 << 10);
}

LocalBytes whole(const BlobPtr& blob) {
    return {{{blob->fd(), 0, blob->seal()}}, {blob}};
}

}  // namespace

BlobPtr Slot::keep(const SideFile& file) {
    if (BlobPtr blob = fetcher_.find(file.content)) return blob;
    BlobPtr copy = bring({{file.content}}).blobs[0];
    os::set_modified_time(copy->fd(), file.modified_ns);
    return copy;
}

LocalBytes Slot::bring(const Piece& piece) {
    LocalBytes local;
    for (const Span& span : piece.spans) {
        LocalBytes part{{}, {fetcher_.find(span)}};
        if (part.blobs[0]) {
            part.extents = {{part.blobs[0]->fd(), span.offset, span.size}};
        } else {
            part = write(span.size, [&](const combine::Sink& sink) { fetcher_.read(span, sink); });
        }
        local.extents.push_back(part.extents[0]);
        local.blobs.push_back(part.blobs[0]);
    }
    return local;
}

LocalBytes Slot::as_file(const LocalBytes& bytes) {
    if (bytes.is_whole_file()) return bytes;
    const BlobPtr blob = store_.make(bytes.size());
    try {
        for (const os::Extent& extent : bytes.extents) os::copy_extent(extent, blob->fd());
    } catch (const os::Error& error) {
        fail_to_write(error);
    }
    return whole(blob);
}

LocalBytes Slot::write(uint64_t expected, const std::function<void(const combine::Sink&)>& fill) {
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

void Slot::fail_to_write(const os::Error& error) {
    const bool is_full = error.code() == ENOSPC || error.code() == EDQUOT || error.code() == EFBIG;
    throw is_full ? os::Error(store_.write_failure(error.code()), error.code()) : error;
}

LocalBytes Slot::run(uint32_t stage, const os::Command& command, os::Confinement confinement, uint64_t expected,
                     StageRun& stage_run) {
    const int input_file = confinement.input;
    const uint64_t most_output = confinement.limits.output_bytes;
    confinement.cancel = insists_ ? &job_.cancelled : &job_.interrupted;
    if (std::ranges::find(stages_started_, stage) == stages_started_.end()) stages_started_.push_back(stage);
    job_.note_program(command);
    for (BlobPtr output = store_.make(allowance_for(expected));; output = store_.make_in_scratch()) {
        const os::Fd input = input_file < 0 ? os::Fd() : os::reopen(input_file);
        confinement.input = input.get();
        confinement.output = output->fd();
        confinement.limits.output_bytes = output->allowance() != 0 ? output->allowance() : most_output;
        const os::Outcome outcome = os::run_confined(command, confinement);
        command_seconds_ += outcome.cpu_seconds;
        stage_run.cpu_seconds += outcome.cpu_seconds;
        if (outcome.stop == os::Stop::Output && output->allowance() != 0) continue;
        if (outcome.stop == os::Stop::Output) throw TaskFailure{Fate::Refused, stage, Fault::PartOverflows};
        job_.note_files(command, outcome.files_read, confinement.substitutes);
        check(stage, outcome, output->allowance() == 0);
        stage_run.status = outcome.status.code;
        return whole(output);
    }
}

void Slot::check(uint32_t stage, const os::Outcome& outcome, bool wrote_to_scratch) {
    if (outcome.stop == os::Stop::Cancelled && !job_.cancelled)
        throw TaskFailure{Fate::Starved, stage, Fault::NoMemory};
    if (outcome.stop == os::Stop::Cancelled) throw TaskFailure{Fate::Cancelled, stage, Reason::of(outcome)};
    if (outcome.stop == os::Stop::NotStarted) throw TaskFailure{Fate::Unfit, stage, Reason::of(outcome)};
    if (outcome.stop != os::Stop::None) throw TaskFailure{Fate::Refused, stage, Reason::of(outcome)};
    const os::Status& status = outcome.status;
    if (status.signal != 0) throw TaskFailure{Fate::Killed, stage, {Fault::Signal, std::to_string(status.signal)}};
    const bool expected = status.code == 0 || status.code == job_.stage(stage).law.nothing_status;
    if (expected && outcome.errors.empty()) {
        // Under bash it would have ended the pipeline, whose input may have no end of its own.
        if (outcome.input_unread == 0 || job_.stage(stage).stops_early) return;
        throw TaskFailure{Fate::Refused, stage, Fault::StoppedReading};
    }
    if (const int error = wrote_to_scratch ? store_.scratch_trouble() : 0; error != 0) {
        throw os::Error(store_.write_failure(error), error);
    }
    // The message itself isn't passed on: the serial run will print it, and it may hold the user's secrets.
    throw TaskFailure{Fate::Refused, stage,
                      expected ? Fault::Stderr : Reason(Fault::Status, std::to_string(status.code))};
}

Piece Slot::hand_in(const LocalBytes& output) {
    Piece piece;
    if (output.size() <= kInlineBytes) {
        piece = Piece::of(output.read_all());
    } else {
        const LocalBytes file = output.extents.size() == 1 && output.blobs.size() == 1 ? output : as_file(output);
        store_.publish(attempt_, file.blobs[0]);
        piece = {{{rank_, attempt_, file.extents[0].offset, file.extents[0].size}}, rank_};
    }
    piece.open_line = !output.ends_line();
    return piece;
}

}  // namespace kq::exec
