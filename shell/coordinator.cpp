#include "shell/coordinator.hpp"

#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <system_error>

#include "os/error.hpp"
#include "os/log.hpp"

namespace kq::shell {
namespace {

/// Each costs descriptors, and a script with this many commands running has filled its cores by itself.
constexpr size_t kMostStandIns = 128;

/// Bash knows the line of each stage, not of the pipeline.
void share_first_line(const std::vector<Arrival>& stages) {
    for (size_t i = 1; i < stages.size(); ++i) {
        const Place& before = stages[i - 1]->request.place;
        Place& place = stages[i]->request.place;
        if (place.source == before.source) place.line = std::min(place.line, before.line);
    }
}

}  // namespace

os::Fd listen_for_hooks(const Session& session) {
    os::Fd listener(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    const sockaddr_un& address = session.table().address;
    if (!listener || bind(listener.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        listen(listener.get(), SOMAXCONN) != 0) {
        os::throw_errno("can't make the socket for the script's commands");
    }
    return listener;
}

Coordinator::Coordinator(std::shared_ptr<Session> session, os::Fd listener, Grouper grouper, std::string shfmt,
                         PipelineHandler handler, std::function<void(StandIn)> look_ahead)
    : session_(std::move(session)),
      listener_(std::move(listener)),
      handler_done_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)),
      grouper_(std::move(grouper)),
      marks_(std::move(shfmt)),
      handler_(std::move(handler)),
      look_ahead_(std::move(look_ahead)) {
    if (!handler_done_) os::throw_errno("can't make an eventfd");
    thread_ = std::thread([this] { serve(); });
}

Coordinator::~Coordinator() {
    thread_.join();
}

/// Once bash has ended, those who ask are released: a running job may be waiting for one of them.
void Coordinator::serve() {
    while (!ending_ || !handlers_.empty()) {
        wait_for_news();
        ending_ = session_->bash_ended.raised();
        accept_hooks();
        read_requests();
        for (std::vector<Arrival>& stages : grouper_.take_ready()) {
            if (!ending_) start_handler(std::move(stages));
        }
        reap_handlers();
    }
    session_->table().ended = true;
}

void Coordinator::wait_for_news() {
    std::vector<pollfd> watched{{listener_.get(), POLLIN, 0}, {handler_done_.get(), POLLIN, 0}};
    if (!ending_) watched.push_back({session_->bash_ended.fd(), POLLIN, 0});
    for (const Arrival& arrival : arriving_) watched.push_back({arrival->socket.get(), POLLIN, 0});
    const std::optional<std::chrono::microseconds> pause = grouper_.next_look();
    const long microseconds = pause ? pause->count() : 0;
    const timespec timeout{microseconds / 1'000'000, microseconds % 1'000'000 * 1'000};
    ppoll(watched.data(), watched.size(), pause ? &timeout : nullptr, nullptr);
}

void Coordinator::accept_hooks() {
    while (os::Fd connection{accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)}) {
        const pid_t pid = hook::trusted_peer(connection.get());
        if (pid != 0) arriving_.push_back(std::make_unique<StandIn::State>(session_, std::move(connection), pid));
    }
    // The listener stays readable until a job gives a descriptor back.
    if (errno == EMFILE || errno == ENFILE) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

void Coordinator::read_requests() {
    using enum StandIn::State::Receipt;
    for (Arrival& arrival : arriving_) {
        const auto receipt = arrival->receive();
        if (receipt == Partial) continue;
        const bool is_welcome = receipt == Complete && !ending_;
        if (is_welcome && arrival->facts.role != hook::Role::Large) {
            look_ahead_(marked(std::move(arrival)));
        } else if (is_welcome && session_->stand_ins().size() <= kMostStandIns) {
            grouper_.add(std::move(arrival));
        } else {
            session_->table().set_writer(arrival->output_id, hook::Writer::Passed);
        }
        arrival = nullptr;
    }
    std::erase(arriving_, nullptr);
}

void Coordinator::start_handler(std::vector<Arrival> stages) {
    Handler& running = handlers_.emplace_back();
    try {
        running.thread = std::thread([this, &running, stages = std::move(stages)]() mutable {
            hand_over(std::move(stages));
            running.done = true;
            eventfd_write(handler_done_.get(), 1);
        });
    } catch (const std::system_error& error) {
        log::info("a pipeline runs serially, since no thread can be started for it: {}", error.what());
        handlers_.pop_back();
    }
}

StandIn Coordinator::marked(Arrival stage) {
    const Mark mark = marks_.covering(stage->request.place);
    if (mark == Mark::Serial) stage->objection = Obstacle::MarkedSerial;
    stage->request.command.trusted = mark == Mark::Trust;
    return StandIn(std::move(stage));
}

void Coordinator::hand_over(std::vector<Arrival> stages) {
    share_first_line(stages);
    Pipeline pipeline;
    for (Arrival& stage : stages) pipeline.push_back(marked(std::move(stage)));
    handler_(std::move(pipeline));
}

void Coordinator::reap_handlers() {
    eventfd_t count = 0;
    eventfd_read(handler_done_.get(), &count);
    handlers_.remove_if([](Handler& running) {
        if (!running.done) return false;
        running.thread.join();
        return true;
    });
}

}  // namespace kq::shell
