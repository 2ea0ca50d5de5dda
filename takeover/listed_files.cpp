#include "takeover/listed_files.hpp"

#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "os/clock.hpp"
#include "os/error.hpp"
#include "plan/profit.hpp"
#include "synth/files/batches.hpp"

namespace kq::takeover {
namespace {

using namespace std::chrono_literals;

constexpr size_t kBlockBytes = 64 << 10;
/// A look at the names takes in two of xargs's buffers, since its last batch must wait for the
/// next.
constexpr size_t kTwoBuffers = 256 << 10;
constexpr int kStallMilliseconds = 50;

/// Removes the whole names from the front of `text`, and adds them to `names`.
void take_names(std::string& text, const combine::ListSyntax& syntax, bool has_ended, std::vector<std::string>& names) {
    const std::string separators = syntax.separators();
    size_t start = 0;
    while (start < text.size()) {
        const size_t end = std::min(text.find_first_of(separators, start), text.size());
        if (end == text.size() && !has_ended) break;
        if (end > start || syntax.is_literal) names.push_back(text.substr(start, end - start));
        start = end + 1;
    }
    text.erase(0, start);
}

/// Throws Reason.
split::StoredFile listed_file(const os::Command& xargs, const combine::ListSyntax& syntax, const std::string& name) {
    if (!syntax.is_plain(name)) throw Reason(Obstacle::UnusualName);
    std::optional<split::StoredFile> file = split::StoredFile::at(xargs.directory, name);
    if (!file) throw Reason(Obstacle::OperandIsNoFile, name);
    return std::move(*file);
}

bool is_regular(int fd) {
    struct stat facts {};
    return fstat(fd, &facts) == 0 && S_ISREG(facts.st_mode);
}

/// Stops once the files have `enough` bytes.
ListStart look_at_list(const shell::StandIn& stand_in, const combine::ListSyntax& syntax, uint64_t enough) {
    ListStart start;
    std::string text;
    if (const int input = stand_in.input(); is_regular(input)) {
        const auto offset = static_cast<uint64_t>(lseek(input, 0, SEEK_CUR));
        text = os::read_extent({input, offset, 2 * kBlockBytes});
        start.is_whole = offset + text.size() >= os::file_size(input);
    } else {
        const split::Inlet inlet(input);
        start.is_whole = inlet.look(0ms).closed;
        const os::Fd copy = inlet.peek();
        text = os::read_extent({copy.get(), 0, os::file_size(copy.get())});
    }
    std::vector<std::string> names;
    take_names(text, syntax, start.is_whole, names);
    try {
        for (uint64_t bytes = 0; start.files.size() < names.size() && bytes < enough;
             bytes += start.files.back().size()) {
            start.files.push_back(listed_file(stand_in.command(), syntax, names[start.files.size()]));
        }
    } catch (const Reason& reason) {
        start.refusal = reason;
    }
    return start;
}

}  // namespace

bool lists_little(const shell::StandIn& stand_in, const combine::ListSyntax& syntax, const plan::Options& options) {
    const ListStart start = look_at_list(stand_in, syntax, std::max<uint64_t>(options.min_input, 1));
    uint64_t bytes = 0;
    for (const split::StoredFile& file : start.files) bytes += file.size();
    return start.refusal || (start.is_whole && plan::is_small(bytes, options));
}

ListStart await_list(const shell::StandIn& stand_in, const combine::ListSyntax& syntax) {
    // An xargs that fills its buffer does nothing until far more than this has come. One that counts may begin at once.
    const double deadline = os::now() + kStallMilliseconds / 1e3;
    for (int pause = 1; !is_regular(stand_in.input()); pause = std::min(2 * pause, kStallMilliseconds)) {
        const split::Inlet::State state = split::Inlet(stand_in.input()).look(0ms);
        if (state.closed || state.waiting >= plan::kBulk || (syntax.batch > 0 && os::now() > deadline)) break;
        std::array<pollfd, 3> events{
            {{stand_in.input(), 0, 0}, {stand_in.watch(), POLLIN, 0}, {stand_in.watch_script(), POLLIN, 0}}};
        poll(events.data(), events.size(), pause);
        if (events[1].revents != 0) return {Obstacle::KilledBeforeInput};
        if (events[2].revents != 0) return {Obstacle::NoInputForLong};
    }
    return look_at_list(stand_in, syntax, UINT64_MAX);
}

ListSource::ListSource(exec::Store& store, const shell::StandIn& stand_in, combine::FileLaw law, uint64_t size,
                       std::vector<os::FileIdentity> outputs)
    : xargs_(stand_in.command()),
      law_(std::move(law)),
      size_(size),
      outputs_(std::move(outputs)),
      list_(os::duplicate(stand_in.input())),
      kept_(store.make_in_scratch()) {}

exec::AnyQueue& ListSource::start(exec::Job& job) {
    return job.start<exec::FileBatch>([this, &job](exec::Queue<exec::FileBatch>& out) { feed(job, out); }, 1);
}

void ListSource::feed(exec::Job& job, exec::Queue<exec::FileBatch>& out) {
    std::string text;
    std::vector<std::string> names;
    std::string block(kBlockBytes, '\0');
    size_t fresh = 0;  // bytes since names were last handed on
    for (bool has_ended = false; !has_ended;) {
        if (job.stopped()) throw exec::Stopped{};
        pollfd event{list_.get(), POLLIN, 0};
        const bool has_stalled = poll(&event, 1, kStallMilliseconds) <= 0;
        const ssize_t count = has_stalled ? -1 : read(list_.get(), block.data(), block.size());
        if (count < 0 && !has_stalled && errno != EINTR && errno != EAGAIN)
            os::throw_errno("can't read a list of files");
        has_ended = count == 0;
        const std::string_view bytes(block.data(), std::max<ssize_t>(count, 0));
        os::write_all(kept_->fd(), bytes);
        take_names(text += bytes, law_.call.list, has_ended, names);
        fresh += bytes.size();
        if (!has_ended && (fresh == 0 || (!has_stalled && fresh < kTwoBuffers))) continue;
        fresh = 0;
        hand_on(names, has_ended, out);
        if (has_stalled) out.push(batch_of({}, false));
    }
}

void ListSource::hand_on(std::vector<std::string>& names, bool has_ended, exec::Queue<exec::FileBatch>& out) const {
    if (names.empty()) return;
    std::vector<size_t> sizes{names.size()};
    if (const uint32_t batch = law_.call.list.batch; batch > 0) {
        if (!has_ended) sizes[0] -= sizes[0] % batch;
    } else {
        // Even where batches don't show, a file may not be complete until xargs would read it.
        std::optional<std::vector<size_t>> found = synth::batch_sizes(xargs_, law_.call, names, law_.shows_batches());
        if (!found) throw exec::SerialRedo{0, Obstacle::UnusualName, true};
        sizes = std::move(*found);
        if (!has_ended) sizes.pop_back();
    }
    size_t done = 0;
    for (const size_t size : sizes) {
        if (size > 0)
            out.push(batch_of(std::span(names).subspan(done, size), has_ended && done + size == names.size()));
        done += size;
    }
    names.erase(names.begin(), names.begin() + static_cast<ptrdiff_t>(done));
}

exec::FileBatch ListSource::batch_of(std::span<const std::string> names, bool is_last) const {
    std::vector<split::StoredFile> files;
    files.reserve(names.size());
    try {
        for (const std::string& name : names) {
            const os::FileIdentity& identity = files.emplace_back(listed_file(xargs_, law_.call.list, name)).identity;
            const auto is_it = [&](const os::FileIdentity& output) { return output.is_file_of(identity); };
            if (std::ranges::any_of(outputs_, is_it)) throw Reason(Obstacle::ReadsOwnOutput);
        }
    } catch (const Reason& reason) {
        throw exec::SerialRedo{0, reason, true};
    }
    return {std::make_shared<const std::vector<split::StoredFile>>(std::move(files)), is_last};
}

void ListSource::replay(int to) {
    try {
        os::copy_extent({kept_->fd(), 0, taken()}, to);
        split::Inlet(list_.get()).relay_to(to);
    } catch (const os::Error& error) {
        if (error.code() != EPIPE) throw;
    }
    close();
}

}  // namespace kq::takeover
