#include "ahead/chain.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <algorithm>

#include "os/digest.hpp"
#include "os/file_identity.hpp"
#include "os/packing.hpp"
#include "split/inlet.hpp"

namespace kq::ahead {
namespace {

using hook::FileId;
using Input = exec::WholePipeline::Input;
using Errors = exec::WholeStage::Errors;

/// For a neighbour that neither comes nor shows that it won't. A busy machine can hold one up for long.
constexpr double kLongestWaitSeconds = 1;
constexpr int kMostTextBytes = 64 << 10;
constexpr int kHighestFd = 255;

struct PipeState {
    int bytes = 0;
    bool has_other_end = true;
};

PipeState state_of_pipe(int fd) {
    pollfd watched{fd, 0, 0};
    PipeState state{.has_other_end = poll(&watched, 1, 0) <= 0};
    ioctl(fd, FIONREAD, &state.bytes);
    return state;
}

bool is_null(FileId file) {
    static const FileId null = FileId::of("/dev/null");
    return file == null;
}

bool is_terminal(int fd) {
    struct stat status {};
    if (fstat(fd, &status) != 0 || S_ISCHR(status.st_mode)) return isatty(fd) != 0;
    return S_ISREG(status.st_mode) && status.st_nlink == 0 &&
           os::path_behind(fd).find(hook::kTerminalTwin) != std::string::npos;
}

/// After `> log 2> log`, each has an offset of its own. The signal for events is a setting that nothing here uses, and
/// that descriptors share just if they share their offset.
bool write_in_turn(int one, int other) {
    struct stat status {};
    const bool both_append = (fcntl(one, F_GETFL) & fcntl(other, F_GETFL) & O_APPEND) != 0;
    if (both_append || (fstat(one, &status) == 0 && !S_ISREG(status.st_mode))) return true;
    const int before = fcntl(one, F_GETSIG);
    const int mark = fcntl(other, F_GETSIG) == 1 ? 2 : 1;
    fcntl(one, F_SETSIG, mark);
    const bool is_shared = fcntl(other, F_GETSIG) == mark;
    fcntl(one, F_SETSIG, before);
    return is_shared;
}

Reason describe_input(const shell::StandIn& first, exec::WholePipeline& pipeline) {
    const int input = first.input();
    struct stat status {};
    fstat(input, &status);
    const bool is_own = first.facts().wiring.own_input;
    if ((fcntl(input, F_GETFL) & O_ACCMODE) == O_WRONLY) return Ahead::OddWiring;
    if (is_null(first.input_id())) {
        pipeline.input = Input::Nothing;
    } else if (is_terminal(input)) {
        pipeline.input = Input::Terminal;
    } else if (S_ISREG(status.st_mode) && lseek(input, 0, SEEK_CUR) == 0) {
        const std::string path = os::path_behind(input);
        const bool has_name = FileId::of(path.c_str()) == first.input_id();
        if (!has_name) {
            Reason written = Ahead::FileWritten;
            written.data = "a file on its stdin";
            return is_own ? written : Reason();
        }
        pipeline.input = Input::File;
        pipeline.source = path;
    } else if (is_own && first.table().is_anonymous_pipe(first.input_id())) {
        const PipeState pipe = state_of_pipe(input);
        if (pipe.has_other_end || pipe.bytes > kMostTextBytes) return Ahead::ReadsSharedInput;
        const os::Fd copy = split::Inlet(input).peek();
        pipeline.input = Input::Text;
        pipeline.source = os::read_extent({copy.get(), 0, os::file_size(copy.get())});
        if (std::ssize(pipeline.source) != pipe.bytes) return Ahead::ReadsSharedInput;
    }
    return {};
}

Reason describe_errors(std::span<const shell::StandIn> stages, size_t index, exec::WholeStage& stage) {
    const int errors = stages[index].errors();
    const FileId file = stages[index].errors_id();
    const auto first = std::ranges::find(stages, file, &shell::StandIn::errors_id);
    const auto writer = std::ranges::find(stages, file, &shell::StandIn::output_id);
    bool is_plain = (fcntl(errors, F_GETFL) & O_ACCMODE) != O_RDONLY;
    if (is_null(file)) {
        stage.errors = Errors::Discarded;
    } else if (writer == stages.end()) {
        stage.errors_file = first - stages.begin();
        stage.errors_are_terminal = is_terminal(errors);
        is_plain = is_plain && (&*first == &stages[index] || write_in_turn(errors, first->errors()));
    } else {
        stage.errors = &*writer == &stages[index] ? Errors::ToOwnOutput : Errors::ToLastOutput;
        is_plain = is_plain && (&*writer == &stages[index] || &*writer == &stages.back()) &&
                   write_in_turn(errors, writer->output());
    }
    return is_plain ? Reason() : Ahead::OddWiring;
}

}  // namespace

std::chrono::microseconds ChainMaker::next_look() const {
    const double waited = waiting_.empty() ? 3600 : os::now() - waiting_.back().arrival;
    return std::chrono::microseconds(static_cast<int64_t>(std::max(waited, 0.004) * 1e6));
}

void ChainMaker::add(shell::StandIn stand_in) {
    int bytes = 0;
    const bool may_feed =
        stand_in.facts().wiring.sole_writer && ioctl(stand_in.output(), FIONREAD, &bytes) == 0 && bytes == 0;
    waiting_.push_back({std::move(stand_in), may_feed});
}

bool ChainMaker::feeds(const Waiting& writer, const Waiting& reader) {
    return writer.may_feed && &writer != &reader && !reader.stand_in.facts().wiring.passes_input &&
           writer.stand_in.output_id() == reader.stand_in.input_id();
}

ChainMaker::Place ChainMaker::reader_of(const Waiting& writer) {
    return std::ranges::find_if(waiting_, [&](const Waiting& reader) { return feeds(writer, reader); });
}

bool ChainMaker::may_have_writer(const Waiting& reader) const {
    const shell::StandIn& stand_in = reader.stand_in;
    const hook::Table& table = stand_in.table();
    const FileId pipe = stand_in.input_id();
    if (std::ranges::any_of(waiting_, [&](const Waiting& one) { return feeds(one, reader); })) return true;
    if (stand_in.facts().wiring.passes_input || !table.is_anonymous_pipe(pipe) || pipe == table.script_input)
        return false;
    if (os::now() - reader.arrival > kLongestWaitSeconds) return false;
    if (!stand_in.facts().wiring.own_input && length_(stand_in) != 0) return false;
    const hook::Writer writer = table.note(pipe).writer;
    using enum hook::Writer;
    if (writer != Unknown && writer != Awaited && writer != Foreseen) return false;
    // A builtin that writes to it is soon done, and what it has written is then the input.
    const PipeState state = state_of_pipe(stand_in.input());
    return state.has_other_end && (state.bytes == 0 || stand_in.facts().wiring.own_input);
}

std::vector<Chain> ChainMaker::take_ready() {
    std::vector<Chain> ready;
    for (auto first = waiting_.begin(); first != waiting_.end();) {
        if (may_have_writer(*first)) {
            ++first;
            continue;
        }
        const size_t length = length_(first->stand_in);
        std::vector<Place> members{first};
        for (Place next; members.size() != length && (next = reader_of(*members.back())) != waiting_.end();) {
            members.push_back(next);
        }
        const shell::StandIn& last = members.back()->stand_in;
        const bool may_grow = members.size() != length && members.back()->may_feed &&
                              last.table().note(last.output_id()).writer != hook::Writer::Awaited &&
                              state_of_pipe(last.output()).has_other_end &&
                              os::now() - members.back()->arrival < kLongestWaitSeconds;
        if (may_grow) {
            ++first;
            continue;
        }
        Chain& chain = ready.emplace_back();
        for (const Place member : members) {
            chain.push_back(std::move(member->stand_in));
            waiting_.erase(member);
        }
        first = waiting_.begin();
    }
    return ready;
}

std::string key_of(const exec::WholePipeline& pipeline) {
    return os::digest(os::pack(pipeline));
}

Description describe(std::span<const shell::StandIn> stages) {
    Description found;
    found.refusal = describe_input(stages.front(), found.pipeline);
    for (size_t i = 0; i < stages.size() && !found.refusal; ++i) {
        const shell::StandIn& stand_in = stages[i];
        exec::WholeStage& stage = found.pipeline.stages.emplace_back(exec::WholeStage{stand_in.command()});
        stage.highest_fd = stand_in.facts().wiring.highest_fd;
        found.refusal = stand_in.objection() ? stand_in.objection() : describe_errors(stages, i, stage);
        if (stage.highest_fd > kHighestFd) found.refusal = Ahead::UsesDescriptor;
    }
    if ((fcntl(stages.back().output(), F_GETFL) & O_ACCMODE) == O_RDONLY) found.refusal = Ahead::OddWiring;
    found.pipeline.discards_output = is_null(stages.back().output_id());
    found.key = key_of(found.pipeline);
    return found;
}

bool is_gone(const shell::StandIn& stand_in) {
    pollfd watched{stand_in.watch(), POLLIN, 0};
    return poll(&watched, 1, 0) > 0;
}

}  // namespace kq::ahead
