#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "shell/hook/protocol.hpp"
#include "shell/request.hpp"
#include "shell/session.hpp"
#include "shell/stand_in.hpp"

namespace kq::shell {

using Clock = std::chrono::steady_clock;

/// The coordinator's end of one hook's connection. If it is destroyed untold, the process is released.
struct StandIn::State {
    State(std::shared_ptr<Session> owner, os::Fd connection, pid_t process);
    State(const State&) = delete;
    State& operator=(const State&) = delete;
    ~State();

    enum class Receipt { Partial, Complete, Failed };

    /// Reads what has come of the request, without blocking.
    Receipt receive();
    void release(os::Fd new_input);
    void finish(os::Status status);
    void conclude(const hook::Order& order, hook::Descriptors with);
    void send(hook::Order order, hook::Descriptors with) const;

    std::shared_ptr<Session> session;
    os::Fd socket;
    pid_t pid;
    Clock::time_point arrival = Clock::now();

    hook::Request facts;
    Request request;
    Reason objection;
    std::string other_arguments;  ///< as they follow an order
    os::Fd input;
    os::Fd output;
    os::Fd errors;
    hook::FileId input_id;
    hook::FileId output_id;
    hook::FileId errors_id;

    os::Fd child_status;
    std::optional<os::Status> child_result;

private:
    Receipt complete();

    std::string message_;
    bool told_ = false;
};

using Arrival = std::unique_ptr<StandIn::State>;

}  // namespace kq::shell
