#include "shell/grouper.hpp"

#include <sys/ioctl.h>

#include <algorithm>

namespace kq::shell {
namespace {

using namespace std::chrono_literals;

constexpr auto kLongestWait = 200ms;
constexpr std::chrono::microseconds kShortestPause = 300us;

bool is_empty(int pipe) {
    int bytes = 0;
    return ioctl(pipe, FIONREAD, &bytes) == 0 && bytes == 0;
}

}  // namespace

Grouper::Grouper(hook::Table& table, ProcessScanner scanner, std::vector<hook::FileId> outside)
    : table_(table), scanner_(std::move(scanner)), outside_(std::move(outside)) {}

bool Grouper::may_have_neighbour(hook::FileId file) const {
    return table_.is_anonymous_pipe(file) && std::ranges::find(outside_, file) == outside_.end();
}

void Grouper::add(Arrival arrival) {
    const bool input_open = may_have_neighbour(arrival->input_id) && is_empty(arrival->input.get());
    const bool output_open = may_have_neighbour(arrival->output_id) && !arrival->facts.errors_join_output;
    waiting_.push_back({std::move(arrival), input_open, output_open});
}

/// A bash that waits for a child may be expanding a command substitution in a stage's arguments.
bool Grouper::is_on_its_way(const Census& census, pid_t pid, bool by_descendants) const {
    if (table_.is_in_hook(pid)) return true;
    const std::vector<pid_t> family = by_descendants ? with_descendants({pid}, census.processes) : std::vector{pid};
    return std::ranges::any_of(census.processes, [&](const Process& process) {
        return process.runnable && std::ranges::find(family, process.pid) != family.end();
    });
}

Grouper::Link Grouper::judge(const Census& census, hook::FileId pipe, const Waiting* writer,
                             const Waiting* reader) const {
    if (!is_empty(writer != nullptr ? writer->arrival->output.get() : reader->arrival->input.get())) return Link::Apart;
    bool has_others = false;
    bool may_change = false;
    for (const Holding& holding : census.holdings) {
        if (holding.pipe != pipe.inode) continue;
        if (writer != nullptr && holding.pid == writer->arrival->pid && holding.fd == STDOUT_FILENO) continue;
        if (reader != nullptr && holding.pid == reader->arrival->pid && holding.fd == STDIN_FILENO) continue;
        // An end that a stand-in has already may be held by one other: the parent bash that is about to close it.
        const bool is_rival = (writer != nullptr && holding.writes) || (reader != nullptr && holding.reads);
        const bool moving = holding.is_bash && is_on_its_way(census, holding.pid, !is_rival);
        if (is_rival && !moving) return Link::Apart;
        has_others = true;
        may_change = may_change || moving;
    }
    if (may_change || !census.complete) return Link::Undecided;
    return writer != nullptr && reader != nullptr && !has_others ? Link::Joined : Link::Apart;
}

void Grouper::settle(const Census& census, hook::FileId pipe) {
    Waiting* writer = nullptr;
    Waiting* reader = nullptr;
    for (Waiting& one : waiting_) {
        if (one.output_open && one.arrival->output_id == pipe) writer = &one;
        if (one.input_open && one.arrival->input_id == pipe) reader = &one;
    }
    if (writer == nullptr && reader == nullptr) return;
    const Link link = judge(census, pipe, writer, reader);
    if (link == Link::Undecided) return;
    if (writer != nullptr) writer->output_open = false;
    if (reader != nullptr) reader->input_open = false;
    if (link == Link::Apart || writer == nullptr || reader == nullptr) return;
    for (const Waiting* downstream = reader; downstream != nullptr; downstream = downstream->next) {
        if (downstream == writer) return;  // a ring, which a coprocess can make, has no first stage
    }
    writer->next = reader;
    reader->previous = writer;
}

std::vector<std::vector<Arrival>> Grouper::take_ready() {
    std::set<uint64_t> pipes;
    for (const Waiting& one : waiting_) {
        if (one.input_open) pipes.insert(one.arrival->input_id.inode);
        if (one.output_open) pipes.insert(one.arrival->output_id.inode);
    }
    const Clock::time_point now = Clock::now();
    const Census census = pipes.empty() ? Census() : scanner_.scan(pipes);
    for (const uint64_t inode : pipes) settle(census, {table_.pipe_device, inode});

    std::vector<std::vector<Arrival>> ready;
    for (Waiting& first : waiting_) {
        if (first.previous != nullptr) continue;
        bool open = false;
        Clock::time_point latest;
        for (const Waiting* one = &first; one != nullptr; one = one->next) {
            open = open || one->input_open || one->output_open;
            latest = std::max(latest, one->arrival->arrival);
        }
        if (open && now - latest < kLongestWait) continue;
        ready.emplace_back();
        for (Waiting* one = &first; one != nullptr; one = one->next) {
            table_.set_writer(one->arrival->output_id, hook::Writer::Asked);
            ready.back().push_back(std::move(one->arrival));
        }
    }
    std::erase_if(waiting_, [](const Waiting& one) { return one.arrival == nullptr; });
    return ready;
}

std::optional<std::chrono::microseconds> Grouper::next_look() const {
    if (waiting_.empty()) return std::nullopt;
    const auto waited = Clock::now() - waiting_.back().arrival->arrival;
    return std::max(kShortestPause, std::chrono::duration_cast<std::chrono::microseconds>(waited / 4));
}

}  // namespace kq::shell
