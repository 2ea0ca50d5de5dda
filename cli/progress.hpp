#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <optional>
#include <string>
#include <thread>

#include "os/mutex.hpp"
#include "takeover/observer.hpp"

namespace kq::cli {

using takeover::JobProgress;

/// "kq-mpi: line 3: 45%, 1.2 GiB of 2.6 GiB, 310.0 MiB/s, 5 s left"
std::string progress_line(const JobProgress& job, double seconds);

/// Shows long jobs on stderr: one live line on a terminal, or plain lines in a log. Thread-safe.
class Progress {
public:
    /// `wanted`: --progress or --no-progress.
    explicit Progress(std::optional<bool> wanted);
    ~Progress();

    /// Shows a job for as long as it lives.
    class Entry {
    public:
        Entry(Progress& progress, std::function<JobProgress()> look);
        Entry(const Entry&) = delete;
        ~Entry();

    private:
        friend Progress;

        Progress& progress_;
        std::function<JobProgress()> look_;
        double started_;
    };

    /// Takes the live line away until it is next drawn.
    void erase();

private:
    void run();
    void draw() KQ_REQUIRES(mutex_);
    void write_live(const std::string& line) KQ_REQUIRES(mutex_);

    const bool live_;
    const bool enabled_;
    os::Mutex mutex_;
    std::condition_variable ended_;
    bool ending_ KQ_GUARDED_BY(mutex_) = false;
    bool drawn_ KQ_GUARDED_BY(mutex_) = false;
    double logged_at_ KQ_GUARDED_BY(mutex_) = 0;
    std::list<const Entry*> entries_ KQ_GUARDED_BY(mutex_);
    std::thread thread_;
};

}  // namespace kq::cli
