#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <thread>
#include <vector>

#include "shell/grouper.hpp"
#include "shell/marks.hpp"
#include "shell/script.hpp"

namespace kq::shell {

/// The socket that a session's hooks connect to.
os::Fd listen_for_hooks(const Session& session);

/// The thread that takes the hooks' requests, and starts a handler for each pipeline.
class Coordinator {
public:
    Coordinator(std::shared_ptr<Session> session, os::Fd listener, Grouper grouper, std::string shfmt,
                PipelineHandler handler, std::function<void(StandIn)> look_ahead);

    /// Waits until bash has ended and every handler has returned.
    ~Coordinator();

private:
    struct Handler {
        std::thread thread;
        std::atomic<bool> done = false;
    };

    void serve();
    void wait_for_news();
    void accept_hooks();
    void read_requests();
    void start_handler(std::vector<Arrival> stages);
    StandIn marked(Arrival stage);
    void hand_over(std::vector<Arrival> stages);
    void reap_handlers();

    std::shared_ptr<Session> session_;
    os::Fd listener_;
    os::Fd handler_done_;
    Grouper grouper_;
    Marks marks_;
    PipelineHandler handler_;
    std::function<void(StandIn)> look_ahead_;
    std::vector<Arrival> arriving_;
    std::list<Handler> handlers_;
    bool ending_ = false;
    std::thread thread_;
};

}  // namespace kq::shell
