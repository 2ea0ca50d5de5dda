#include "cli/progress.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "cli/size.hpp"
#include "os/clock.hpp"

namespace kq::cli {
namespace {

constexpr std::chrono::milliseconds kTick{200};
constexpr double kLongWorkSeconds = 1;
constexpr double kLongestLogGapSeconds = 60;

/// A job that the user has put in the background must not write over the prompt.
bool is_in_background() {
    const pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground > 0 && foreground != getpgrp();
}

size_t terminal_columns() {
    winsize window{};
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 1 ? window.ws_col : 80;
}

}  // namespace

std::string progress_line(const JobProgress& job, double seconds) {
    std::string start = fmt::format("kq-mpi: line {}: ", job.line);
    if (job.files > 1) start += fmt::format("{} of {} files, ", job.files_done, job.files);
    if (job.files == 0 && job.files_done > 0) start += fmt::format("{} files, ", job.files_done);
    const double rate = static_cast<double>(job.read) / seconds;
    const std::string speed = print_size(static_cast<uint64_t>(rate)) + "/s";
    if (job.size == 0) return fmt::format("{}{} read, {}", start, print_size(job.read), speed);
    if (job.read >= job.size) {
        return fmt::format("{}all {} read, {} written", start, print_size(job.size), print_size(job.written));
    }
    const std::string left =
        job.read == 0 ? "" : fmt::format(", {}, {:.0f} s left", speed, static_cast<double>(job.size - job.read) / rate);
    return fmt::format("{}{}%, {} of {}{}", start, job.read * 100 / job.size, print_size(job.read),
                       print_size(job.size), left);
}

Progress::Progress(std::optional<bool> wanted) : live_(isatty(STDERR_FILENO) != 0), enabled_(wanted.value_or(live_)) {}

Progress::~Progress() {
    {
        const os::Lock lock(mutex_);
        ending_ = true;
    }
    ended_.notify_all();
    if (thread_.joinable()) thread_.join();
}

Progress::Entry::Entry(Progress& progress, std::function<JobProgress()> look)
    : progress_(progress), look_(std::move(look)), started_(os::now()) {
    const os::Lock lock(progress.mutex_);
    progress.entries_.push_back(this);
    if (progress.enabled_ && !progress.thread_.joinable()) progress.thread_ = std::thread(&Progress::run, &progress);
}

Progress::Entry::~Entry() {
    const os::Lock lock(progress_.mutex_);
    progress_.entries_.remove(this);
    progress_.write_live("");
}

void Progress::erase() {
    const os::Lock lock(mutex_);
    write_live("");
}

void Progress::run() {
    os::Lock lock(mutex_);
    while (!ending_) {
        if (!lock.wait_for(ended_, kTick) && !entries_.empty()) draw();
    }
}

void Progress::draw() {
    const double seconds = os::now() - entries_.front()->started_;
    if (seconds < kLongWorkSeconds) return;
    const JobProgress job = entries_.front()->look_();
    std::string line = progress_line(job, seconds);
    if (entries_.size() > 1) line += fmt::format(" (and {} more)", entries_.size() - 1);
    if (live_) return write_live(job.prints || is_in_background() ? "" : line.substr(0, terminal_columns() - 1));
    // A log gets a line each second at first, and fewer as the job goes on.
    if (os::now() - logged_at_ < std::clamp(seconds / 4, kLongWorkSeconds, kLongestLogGapSeconds)) return;
    logged_at_ = os::now();
    fputs((line + '\n').c_str(), stderr);
}

void Progress::write_live(const std::string& line) {
    if (std::exchange(drawn_, !line.empty()) || drawn_) fputs(("\r" + line + "\x1b[K\r").c_str(), stderr);
}

}  // namespace kq::cli
