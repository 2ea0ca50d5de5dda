// Nothing here consumes input, because the stage may yet be released to run as it is. Files are only opened. A pipe is
// widened and left to fill, and what it then holds decides whether the stream is worth splitting.

#include "takeover/input.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <thread>

#include "mpi-exec/ops/divide/gather.hpp"
#include "os/clock.hpp"
#include "plan/profit.hpp"
#include "takeover/sample_run.hpp"

namespace kq::takeover {
namespace {

using namespace std::chrono_literals;

constexpr double kStallSeconds = 0.015;
constexpr double kLongestFillSeconds = 0.25;
constexpr int kBannerPatienceMilliseconds = 2000;

struct stat facts_of(int fd) {
    struct stat facts {};
    fstat(fd, &facts);
    return facts;
}

bool reads_regular_file(const shell::StandIn& stand_in) {
    return S_ISREG(facts_of(stand_in.input()).st_mode);
}

uint64_t offset_of(int fd) {
    return std::max<off_t>(lseek(fd, 0, SEEK_CUR), 0);
}

OpenedInput open_files(Services& services, HeldStages stages) {
    const HeldStage& first = stages.front();
    const std::vector<std::string>& operands = first.inspection.operands;
    rlimit descriptors{};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    if (operands.size() > descriptors.rlim_cur / 4) return {Obstacle::TooManyOperands};
    auto files = std::make_unique<exec::FileSource>(services.cluster);
    for (const std::string& operand : operands) {
        os::Fd file =
            operand == "-" ? os::Fd() : os::open_regular(os::resolve(first.inspection.filter.directory, operand));
        if (!file || !files->add(std::move(file), 0, first.inspection.ends_lines)) {
            return {{Obstacle::OperandIsNoFile, operand}};
        }
    }
    if (const int input = first.stand_in.input(); operands.empty()) {
        const bool is_readable = (fcntl(input, F_GETFL) & O_ACCMODE) != O_WRONLY;
        if (!is_readable || !files->add(os::duplicate(input), offset_of(input), false)) {
            return {Obstacle::StdinIsNoFile};
        }
    }
    const plan::Input facts{.bytes = files->size()};
    if (Reason reason = plan::objection_to_input(facts, services.planning)) return {std::move(reason)};
    // perl -p takes such a line in two parts, and prints them as if it had joined them.
    if (files->joins_files() && !first.inspection.copies) return {Obstacle::OperandEndsInMidLine};
    for (const std::string& line : files->completed_lines()) {
        // sed adds the newline between two files only if it prints again.
        if (!ignores_newline(first.inspection.filter, line)) return {Obstacle::OperandEndsInMidLine};
    }
    if (files->includes(stages.back().stand_in.output())) return {Obstacle::ReadsOwnOutput};
    return {.source = std::move(files), .facts = facts, .is_stdin_file = operands.empty()};
}

OpenedInput open_gathered(Services& services, HeldStages stages) {
    const HeldStage& first = stages.front();
    auto files = std::make_unique<exec::GatheringSource>(first.inspection.filter.directory, first.gathered,
                                                         first.inspection.copies);
    const plan::Input facts{.bytes = files->size()};
    if (Reason reason = plan::objection_to_input(facts, services.planning)) return {std::move(reason)};
    if (files->includes(stages.back().stand_in.output())) return {Obstacle::ReadsOwnOutput};
    return {{}, std::move(files), facts};
}

/// A filter does nothing until its input comes, so it can wait; but one that prints first may be waited for.
Reason await_first_byte(const HeldStage& stage) {
    const shell::StandIn& stand_in = stage.stand_in;
    std::array<pollfd, 3> events{
        {{stand_in.input(), POLLIN, 0}, {stand_in.watch(), POLLIN, 0}, {stand_in.watch_script(), POLLIN, 0}}};
    const int patience = stage.inspection.prints_unasked ? kBannerPatienceMilliseconds : -1;
    while (poll(events.data(), events.size(), patience) < 0 && errno == EINTR) continue;
    if (events[1].revents != 0) return Obstacle::KilledBeforeInput;
    return events[0].revents != 0 ? Reason() : Obstacle::NoInputForLong;
}

/// The pipe itself is the buffer, so that the stage can still be released with its input untouched.
split::Inlet::State let_fill(const split::Inlet& inlet, const plan::Options& options, bool may_widen) {
    const double start = os::now();
    const double stall = options.splits_anything() ? kLongestFillSeconds : kStallSeconds;
    uint64_t enough = plan::bytes_to_await(may_widen, options);
    bool widened = !may_widen;
    double grew_at = start;
    for (uint64_t before = 0;; std::this_thread::sleep_for(300us)) {
        const split::Inlet::State state = inlet.look(0ms);
        if (state.closed || state.waiting >= enough) return state;
        if (state.waiting >= plan::kBulk / 2 && !std::exchange(widened, true))
            enough = std::min(enough, inlet.widen() / 4 * 3);
        if (std::exchange(before, state.waiting) != state.waiting) grew_at = os::now();
        if (os::now() - grew_at > stall || os::now() - start > kLongestFillSeconds) return state;
    }
}

OpenedInput open_stream(Services& services, HeldStages stages) {
    const HeldStage& stage = stages.front();
    if (Reason refusal = await_first_byte(stage); refusal) return {std::move(refusal)};
    const int pipe = stage.stand_in.input();
    // A wide pipe would let its writer finish where bash has it cut off.
    const bool may_widen =
        std::ranges::none_of(stages, [](const HeldStage& one) { return one.inspection.stops_early; });
    const auto [waiting, closed] = let_fill(split::Inlet(pipe), services.planning, may_widen);
    const plan::Input facts{waiting, closed, true};
    if (Reason reason = plan::objection_to_input(facts, services.planning)) return {std::move(reason)};
    return {{},
            std::make_unique<exec::StreamSource>(services.cluster, os::duplicate(pipe), closed ? waiting : 0,
                                                 services.planning.keep_input),
            facts};
}

}  // namespace

uint64_t bytes_named(const os::Command& command) {
    uint64_t total = 0;
    for (size_t i = 1; i < command.argv.size(); ++i) {
        struct stat facts {};
        const std::string& word = command.argv[i];
        const std::string name = word.substr(word.starts_with("--") ? word.find('=') + 1 : 0);
        const bool exists = stat(os::resolve(command.directory, name).c_str(), &facts) == 0;
        total += exists && S_ISREG(facts.st_mode) ? facts.st_size : 0;
    }
    return total;
}

synth::Stdin stdin_of(const shell::StandIn& stand_in) {
    if (reads_regular_file(stand_in)) return synth::Stdin::File;
    const struct stat facts = facts_of(stand_in.input());
    if (!S_ISFIFO(facts.st_mode)) return synth::Stdin::Idle;
    // Under a launcher the script's stdin is a pipe that stays open and empty, and every command inherits it.
    const bool is_inherited = facts.st_ino == facts_of(STDIN_FILENO).st_ino;
    return is_inherited && split::Inlet(stand_in.input()).look(0ms).waiting == 0 ? synth::Stdin::Idle
                                                                                 : synth::Stdin::Stream;
}

bool has_little_input(const shell::StandIn& stand_in, const plan::Options& options, double deadline) {
    if (!plan::is_small(bytes_named(stand_in.command()), options)) return false;
    const int input = stand_in.input();
    const struct stat facts = facts_of(input);
    if (S_ISREG(facts.st_mode)) {
        const auto size = static_cast<uint64_t>(facts.st_size);
        return plan::is_small(size - std::min(size, offset_of(input)), options);
    }
    if (!S_ISFIFO(facts.st_mode)) return true;
    for (;; std::this_thread::sleep_for(100us)) {
        const split::Inlet::State state = split::Inlet(input).look(2ms);
        if (state.closed) return plan::is_small(state.waiting, options);
        if (state.waiting >= plan::kBulk || os::now() > deadline) return false;
    }
}

std::optional<std::string> replaced_operand(const HeldStage& stage, const OpenedInput& input) {
    const auto* files = dynamic_cast<const exec::FileSource*>(input.source.get());
    if (files == nullptr) return std::nullopt;
    size_t index = 0;
    for (const std::string& operand : stage.inspection.operands) {
        const os::Fd file = os::open_regular(os::resolve(stage.inspection.filter.directory, operand));
        if (!file || !files->is_at(index++, file.get())) return operand;
    }
    return std::nullopt;
}

OpenedInput open_input(Services& services, HeldStages stages) {
    const HeldStage& first = stages.front();
    if (first.inspection.stops_early) return {NoGain::StopsEarly};
    if (!first.gathered.empty()) return open_gathered(services, stages);
    if (!first.inspection.operands.empty() || reads_regular_file(first.stand_in)) return open_files(services, stages);
    if (S_ISFIFO(facts_of(first.stand_in.input()).st_mode)) return open_stream(services, stages);
    return {Obstacle::NeitherFileNorPipe};
}

}  // namespace kq::takeover
