#include "cli/takeover/intake.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <thread>

#include "os/clock.hpp"
#include "plan/pass.hpp"

namespace kq::cli {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kBulk = 32 << 10;  // half of an ordinary pipe: its writer has a lot to say
constexpr uint64_t kFairSample = 256 << 10;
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

Intake open_files(Services& services, Members members) {
    const Member& first = members.front();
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
    if (files->size() < std::max<uint64_t>(services.options.min_input, 1)) return {NoGain::SmallInput};
    // perl -p takes such a line in two parts, and prints them as if it had joined them.
    if (files->joins_files() && !first.inspection.copies) return {Obstacle::OperandEndsInMidLine};
    for (const std::string& line : files->completed_lines()) {
        // sed adds the newline between two files only if it prints again.
        if (!plan::ignores_newline(first.inspection.filter, line)) return {Obstacle::OperandEndsInMidLine};
    }
    if (files->includes(members.back().stand_in.output())) return {Obstacle::ReadsOwnOutput};
    const plan::Input facts{.bytes = files->size()};
    return {{}, std::move(files), facts};
}

/// A filter does nothing until its input comes, so it can wait; but one that prints first may be waited for.
Reason await_first_byte(const Member& member) {
    const shell::StandIn& stand_in = member.stand_in;
    std::array<pollfd, 3> events{
        {{stand_in.input(), POLLIN, 0}, {stand_in.watch(), POLLIN, 0}, {stand_in.watch_script(), POLLIN, 0}}};
    const int patience = member.inspection.prints_unasked ? kBannerPatienceMilliseconds : -1;
    while (poll(events.data(), events.size(), patience) < 0 && errno == EINTR) continue;
    if (events[1].revents != 0) return Obstacle::KilledBeforeInput;
    return events[0].revents != 0 ? Reason() : Obstacle::NoInputForLong;
}

/// The pipe itself is the buffer, so that the stage can still be released with its input untouched.
split::Inlet::State let_fill(const split::Inlet& inlet, uint64_t min_input, bool may_widen) {
    const double start = os::now();
    const double stall = min_input == 0 ? kLongestFillSeconds : kStallSeconds;
    uint64_t enough = may_widen ? std::max(min_input, kFairSample) : kBulk;
    bool widened = !may_widen;
    double grew_at = start;
    for (uint64_t before = 0;; std::this_thread::sleep_for(300us)) {
        const split::Inlet::State state = inlet.look(0ms);
        if (state.closed || state.waiting >= enough) return state;
        if (state.waiting >= kBulk / 2 && !std::exchange(widened, true))
            enough = std::min(enough, inlet.widen() / 4 * 3);
        if (std::exchange(before, state.waiting) != state.waiting) grew_at = os::now();
        if (os::now() - grew_at > stall || os::now() - start > kLongestFillSeconds) return state;
    }
}

Intake open_stream(Services& services, Members members) {
    const Member& member = members.front();
    if (Reason refusal = await_first_byte(member); refusal) return {std::move(refusal)};
    const uint64_t min_input = services.options.min_input;
    const int pipe = member.stand_in.input();
    // A wide pipe would let its writer finish where bash has it cut off.
    const bool may_widen = std::ranges::none_of(members, [](const Member& one) { return one.inspection.stops_early; });
    const auto [waiting, closed] = let_fill(split::Inlet(pipe), min_input, may_widen);
    if (closed && waiting < std::max<uint64_t>(min_input, 1)) return {NoGain::SmallInput};
    if (!closed && waiting < kBulk) return {NoGain::SlowInput};
    return {{},
            std::make_unique<exec::StreamSource>(services.cluster, os::duplicate(pipe), closed ? waiting : 0,
                                                 services.planning.keep_input),
            {waiting, closed, true}};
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

bool has_little_input(const shell::StandIn& stand_in, uint64_t min_input, double deadline) {
    const uint64_t least = std::max<uint64_t>(min_input, 1);
    if (bytes_named(stand_in.command()) >= least) return false;
    const int input = stand_in.input();
    const struct stat facts = facts_of(input);
    if (S_ISREG(facts.st_mode)) return std::cmp_less(facts.st_size, offset_of(input) + least);
    if (!S_ISFIFO(facts.st_mode)) return true;
    for (;; std::this_thread::sleep_for(100us)) {
        const split::Inlet::State state = split::Inlet(input).look(2ms);
        if (state.closed) return state.waiting < least;
        if (state.waiting >= kBulk || os::now() > deadline) return false;
    }
}

std::optional<std::string> replaced_operand(const Member& member, const Intake& intake) {
    const auto* files = dynamic_cast<const exec::FileSource*>(intake.source.get());
    size_t index = 0;
    for (const std::string& operand : member.inspection.operands) {
        const os::Fd file = os::open_regular(os::resolve(member.inspection.filter.directory, operand));
        if (!file || !files->is_at(index++, file.get())) return operand;
    }
    return std::nullopt;
}

Intake open_input(Services& services, Members members) {
    const Member& first = members.front();
    if (first.inspection.stops_early) return {NoGain::StopsEarly};
    if (!first.inspection.operands.empty() || reads_regular_file(first.stand_in)) return open_files(services, members);
    if (S_ISFIFO(facts_of(first.stand_in.input()).st_mode)) return open_stream(services, members);
    return {Obstacle::NeitherFileNorPipe};
}

}  // namespace kq::cli
