#include "takeover/serial_run.hpp"

#include <poll.h>
#include <unistd.h>

#include <csignal>

#include "os/digest.hpp"
#include "os/error.hpp"
#include "os/shared_storage.hpp"

namespace kq::takeover {

bool is_gone(const HeldStage& stage) {
    pollfd event{stage.stand_in.watch(), POLLIN, 0};
    return poll(&event, 1, 0) > 0;
}

SerialRun::SerialRun(HeldStages stages, exec::TakenSource* stream) : stages_(stages), buffer_(64 << 10, '\0') {
    if (stream == nullptr) return;
    os::Pipe pipe = os::make_pipe();
    input_ = std::move(pipe.read);
    replay_ = std::async(std::launch::async, [stream, end = std::move(pipe.write)]() mutable {
        stream->replay(end.get());
        end.reset();
    });
}

/// The threads end once the stages have, and without a reader the stages soon do.
SerialRun::~SerialRun() {
    input_.reset();
    output_.reset();
}

void SerialRun::release() {
    for (HeldStage& stage : stages_) stage.stand_in.release(std::move(input_));
    if (replay_.valid()) replay_.get();
}

bool SerialRun::repeat_output(const exec::Outlet& outlet) {
    os::Pipe pipe = os::make_pipe();
    output_ = std::move(pipe.read);
    for (HeldStage& stage : stages_.first(stages_.size() - 1)) {
        stage.stand_in.run_child(std::move(input_), {});
        upstream_.emplace_back(std::async(std::launch::async, [&stand_in = stage.stand_in] {
            const os::Status status = stand_in.wait();
            stand_in.finish(status);
            return status;
        }));
    }
    stages_.back().stand_in.run_child(std::move(input_), std::move(pipe.write));
    os::RunningDigest digest;
    for (uint64_t left = outlet.written(); left > 0;) {
        const size_t count = read(left);
        if (count == 0) return false;
        digest.add({buffer_.data(), count});
        left -= count;
    }
    return outlet.wrote(digest);
}

bool SerialRun::has_ended() {
    return read(1) == 0;
}

std::vector<os::Status> SerialRun::statuses() {
    output_.reset();
    std::vector<os::Status> all;
    all.reserve(stages_.size());
    for (const auto& status : upstream_) all.push_back(status.get());
    all.push_back(stages_.back().stand_in.wait());
    return all;
}

void SerialRun::pass_rest_on(bool dies_of_sigpipe) {
    shell::StandIn& last = stages_.back().stand_in;
    bool lost_output = false;
    try {
        while (const size_t count = output_ ? read(buffer_.size()) : 0)
            os::write_all(last.output(), {buffer_.data(), count});
        os::check_close(last.output());
    } catch (const os::Error& error) {
        if (error.code() != EPIPE) throw;
        lost_output = true;
    }
    output_.reset();
    const os::Status status = last.wait();
    last.finish(lost_output && (dies_of_sigpipe || status.ok()) ? os::Status{.signal = SIGPIPE} : status);
    if (replay_.valid()) replay_.get();
}

size_t SerialRun::read(size_t most) {
    while (true) {
        const ssize_t count = ::read(output_.get(), buffer_.data(), std::min(most, buffer_.size()));
        if (count >= 0) return count;
        if (errno != EINTR) os::throw_errno("can't read a serial run's output");
    }
}

}  // namespace kq::takeover
