// Most commands of a script are small, and for them the hook must cost no more than a few system calls.

#include <poll.h>
#include <sys/ioctl.h>

#include <ctime>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

// Times are in microseconds.
constexpr int64_t kPatience = 3'000;      // for a writer to end, or to show that it has much to say
constexpr int64_t kLongestWait = 50'000;  // behind a chain of stages that are each being patient
constexpr int64_t kHotInterval = 50'000;  // a site that is visited less often can afford to wait and ask
constexpr long kGlanceNanoseconds = 100'000;
constexpr uint32_t kHotStreak = 3;
constexpr uint64_t kFillingPipe = 32 << 10;  // bytes; its writer is about to block, so waiting shows no more
constexpr size_t kMostStats = 256;
constexpr size_t kEndWords = 16;

bool is_large(uint64_t bytes) {
    return bytes > 0 && bytes >= table->min_input;
}

struct Operands {
    bool any = false;
    uint64_t bytes = 0;
};

/// The regular files that the arguments name. A long list is judged by its ends and an even sample.
Operands measure_operands(char* const* argv) {
    size_t count = 0;
    while (argv[count] != nullptr) ++count;
    const size_t stride = count / kMostStats + 1;
    Operands operands;
    for (size_t i = 1; i < count && !is_large(operands.bytes); ++i) {
        const bool at_an_end = i < kEndWords || count - i < kEndWords;
        if (!at_an_end && i % stride != 0) continue;
        struct stat status {};
        const char* const equals = argv[i][0] == '-' ? strchr(argv[i], '=') : nullptr;  // --input=FILE
        if (stat(equals != nullptr ? equals + 1 : argv[i], &status) != 0 || !S_ISREG(status.st_mode)) continue;
        operands.any = true;
        operands.bytes += status.st_size * (at_an_end ? 1 : stride);
    }
    return operands;
}

/// A pipe or socket on stdin, seen without reading from it.
struct Glance {
    bool writer_gone = false;
    uint64_t bytes = 0;
};

Glance glance(long nanoseconds) {
    pollfd input{STDIN_FILENO, POLLRDHUP, 0};
    const timespec timeout{0, nanoseconds};
    const bool gone = ppoll(&input, 1, &timeout, nullptr) > 0;
    int bytes = 0;
    ioctl(STDIN_FILENO, FIONREAD, &bytes);
    return {gone, static_cast<uint64_t>(bytes)};
}

/// A hot site has had small input several times in a row, moments ago. One large iteration cools it by its length.
bool visit_is_hot(Site& site) {
    const int64_t time = now();
    const bool recent = time - site.last_visit.exchange(time) < kHotInterval;
    return table->min_input > 0 && recent && site.small_streak >= kHotStreak;
}

/// Even a site that expects nothing waits for its writer's decision, since that writer may have a large file this time.
bool stream_worth_asking(FileId stream, Site& site, bool has_operands) {
    const bool expects_nothing = visit_is_hot(site) || site.not_a_filter;
    // Under a launcher the script's stdin is a pipe that stays open and empty, and every command inherits it.
    const bool inherited = stream == table->script_input;
    const int64_t start = now();
    int64_t deadline = start + kPatience;
    for (long pause = 0;; pause = kGlanceNanoseconds) {
        const Glance seen = glance(pause);
        const Writer writer = inherited ? Writer::Passed : table->note(stream).writer;
        if (writer == Writer::Asking) return true;
        if (writer == Writer::Foreseen && wiring().passes_input) return false;
        if (seen.writer_gone && !is_large(seen.bytes)) {
            ++site.small_streak;
            return false;
        }
        if (writer == Writer::Asked) return !site.not_a_filter;
        if (expects_nothing && (writer == Writer::Passed || seen.bytes > 0)) return false;
        if (!expects_nothing && (table->min_input == 0 || is_large(seen.bytes) || seen.bytes >= kFillingPipe)) {
            return true;
        }
        if (inherited) return seen.bytes > 0 || !has_operands;

        const int64_t time = now();
        if (writer == Writer::Deciding && time < start + kLongestWait) deadline = time + kPatience;
        if (time < deadline) continue;
        if (writer == Writer::Unknown && !wiring().passes_input) table->set_writer(stream, Writer::Passed);
        return !site.not_a_filter;
    }
}

/// A short list may name large files.
bool list_worth_asking(const Call& call, Site& site) {
    const char* const slash = strrchr(call.path, '/');
    const bool takes_a_list = strcmp(slash != nullptr ? slash + 1 : call.path, "xargs") == 0;
    return takes_a_list && call.argv[0] != nullptr && call.argv[1] != nullptr && !site.not_a_filter &&
           !visit_is_hot(site);
}

bool file_worth_asking(const struct stat& input, const Site& site) {
    const off_t offset = lseek(STDIN_FILENO, 0, SEEK_CUR);
    if (offset < 0 || offset > input.st_size || !is_large(input.st_size - offset)) return false;
    const bool its_own = offset == 0 && FileId::of(input) != table->script_input;
    return its_own || !site.not_a_filter;
}

}  // namespace

bool is_foreseen(uint64_t site) {
    ++table->visits[site % Table::kCounters];
    if (table->scouted_shell == 0 && table->guesses[site % Table::kCounters] == 0) return false;
    const Wiring own = wiring();
    const FileId input = FileId::of(STDIN_FILENO);
    const Writer writer = own.sole_reader ? table->note(input).writer : Writer::Unknown;
    // If the stage before it runs for real, so must this one.
    if (writer != Writer::Unknown && writer != Writer::Foreseen) return false;
    if (table->guesses[site % Table::kCounters] == 0) {
        if (writer == Writer::Foreseen) table->set_writer(input, Writer::Awaited);
        return false;
    }
    if (own.sole_writer) table->set_writer(FileId::of(STDOUT_FILENO), Writer::Foreseen);
    return true;
}

bool worth_asking(const Call& call, uint64_t site) {
    if (table->site(site).reads_nothing) {
        table->set_note(FileId::of(STDOUT_FILENO), {Writer::Passed});
        return false;
    }
    struct stat input {};
    fstat(STDIN_FILENO, &input);
    const FileId output = FileId::of(STDOUT_FILENO);
    const bool is_stream = S_ISFIFO(input.st_mode) || S_ISSOCK(input.st_mode);
    const Operands operands = measure_operands(call.argv);

    const bool large =
        is_large(operands.bytes) || (S_ISREG(input.st_mode) && file_worth_asking(input, table->site(site)));
    bool worth = large || ((is_stream || S_ISREG(input.st_mode)) && list_worth_asking(call, table->site(site)));
    if (!worth && is_stream) {
        table->set_note(output, {Writer::Deciding});
        worth = stream_worth_asking(FileId::of(input), table->site(site), operands.any);
    }
    worth = worth && would_execute(call);

    const bool has_upstream = is_stream && FileId::of(input) != table->script_input;
    const bool small_input = !large && !has_upstream && (operands.any || S_ISREG(input.st_mode));
    table->set_note(output, {worth ? Writer::Asking : Writer::Passed, small_input});
    return worth;
}

}  // namespace kq::hook
