// The other end of a stand-in is the hook, inside the process that bash forked (hook/obey.cpp). Each method here sends
// it one order over its socket. Since that is bash's own child, bash sees its status, and signals and `wait` reach it.

#include "shell/stand_in.hpp"

#include <poll.h>

#include <algorithm>
#include <csignal>

#include "os/error.hpp"
#include "shell/stand_in_state.hpp"

namespace kq::shell {
namespace {

/// A stage that is over this soon had too little input to gain from being handed over.
constexpr std::chrono::milliseconds kShortRun{20};

bool is_readable(int fd) {
    pollfd watched{fd, POLLIN, 0};
    return poll(&watched, 1, 0) > 0;
}

/// Such a name would mean something else in any other process.
bool names_own_descriptor(const std::string& word) {
    return word.find("/dev/fd/") != std::string::npos || word.find("/proc/self/") != std::string::npos;
}

Reason find_objection(const hook::Request& facts, const os::Command& command) {
    if (facts.limits_changed) return Obstacle::ChangedLimits;
    if (!facts.has_input) return Obstacle::ClosedStdin;
    if (!facts.has_output) return Obstacle::ClosedStdout;
    if (!facts.has_errors) return Obstacle::ClosedStderr;
    if (command.directory.empty()) return Obstacle::DeletedDirectory;
    if (names_own_descriptor(command.program) || std::ranges::any_of(command.argv, names_own_descriptor)) {
        return Obstacle::NamesOwnDescriptor;
    }
    return {};
}

}  // namespace

StandIn::State::State(std::shared_ptr<Session> owner, os::Fd connection, pid_t process)
    : session(std::move(owner)), socket(std::move(connection)), pid(process) {
    session->add_stand_in(pid);
}

StandIn::State::~State() {
    // A child whose run nobody saw to its end must not pass for a success.
    if (child_status) finish(child_result.value_or(os::Status{.code = hook::kLostStatus}));
    release({});
}

StandIn::State::Receipt StandIn::State::receive() {
    while (is_readable(socket.get())) {
        char bytes[16 << 10];
        hook::Descriptors with;
        const ssize_t size = hook::receive_some(socket.get(), bytes, sizeof bytes, with);
        if (size <= 0) return Receipt::Failed;
        if (with.count > 0) {
            input.reset(with.fds[0]);
            output.reset(with.fds[1]);
            errors.reset(with.fds[2]);
        }
        message_.append(bytes, size);
        if (message_.size() < sizeof facts) continue;
        std::memcpy(&facts, message_.data(), sizeof facts);
        if (message_.size() >= sizeof facts + facts.bytes) return complete();
    }
    return Receipt::Partial;
}

StandIn::State::Receipt StandIn::State::complete() {
    if (facts.role != hook::Role::Large && !(facts.has_input && facts.has_output && errors)) return Receipt::Failed;
    if (facts.scout != 0) session->remove_stand_in(pid);
    if (!facts.has_input) std::swap(input, output);
    if (facts.has_input != static_cast<bool>(input) || facts.has_output != static_cast<bool>(output)) {
        return Receipt::Failed;
    }
    input_id = hook::FileId::of(input.get());
    output_id = hook::FileId::of(output.get());
    if (errors) errors_id = hook::FileId::of(errors.get());
    std::optional<Request> parsed = parse_request(std::string_view(message_).substr(sizeof facts));
    if (!parsed) return Receipt::Failed;
    message_ = std::string();
    request = std::move(*parsed);
    request.command.umask = facts.umask;
    objection = find_objection(facts, request.command);
    session->table().leave_hook(pid);
    return Receipt::Complete;
}

/// Our copies go first: its neighbours must see the end of a pipe as soon as the process closes it.
void StandIn::State::conclude(const hook::Order& order, hook::Descriptors with) {
    if (std::exchange(told_, true)) return;
    input.reset();
    output.reset();
    errors.reset();
    session->remove_stand_in(pid);
    if (facts.role != hook::Role::Large) return send(order, with);
    hook::Site& site = session->table().site(facts.site);
    const bool gained = order.verb == hook::Verb::Finish && Clock::now() - arrival > kShortRun;
    site.small_streak = gained ? 0 : site.small_streak + 1;
    send(order, with);
}

void StandIn::State::send(hook::Order order, hook::Descriptors with) const {
    order.argument_bytes = order.verb == hook::Verb::Finish ? 0 : other_arguments.size();
    hook::send_all(socket.get(), &order, sizeof order, with);
    hook::send_all(socket.get(), other_arguments.data(), order.argument_bytes);
}

void StandIn::State::release(os::Fd new_input) {
    hook::Descriptors with;
    if (new_input) with.add(new_input.get());
    conclude({.verb = hook::Verb::Release, .has_input = static_cast<bool>(new_input)}, with);
}

void StandIn::State::finish(os::Status status) {
    conclude({.verb = hook::Verb::Finish, .code = status.code, .signal = status.signal}, {});
}

StandIn::StandIn(std::unique_ptr<State> state) : state_(std::move(state)) {}
StandIn::StandIn(StandIn&&) noexcept = default;
StandIn& StandIn::operator=(StandIn&&) noexcept = default;
StandIn::~StandIn() = default;

const os::Command& StandIn::command() const {
    return state_->request.command;
}

const std::string& StandIn::source() const {
    return state_->request.place.source;
}

int StandIn::line() const {
    return state_->request.place.line;
}

const Reason& StandIn::objection() const {
    return state_->objection;
}

bool StandIn::ignores_sigpipe() const {
    return state_->facts.ignores_sigpipe;
}

bool StandIn::follows_small_input() const {
    return state_->session->table().note(state_->input_id).small_input;
}

int StandIn::input() const {
    return state_->input.get();
}

int StandIn::output() const {
    return state_->output.get();
}

bool StandIn::errors_join_output() const {
    return state_->facts.errors_join_output;
}

hook::FileId StandIn::input_id() const {
    return state_->input_id;
}

hook::FileId StandIn::output_id() const {
    return state_->output_id;
}

hook::FileId StandIn::errors_id() const {
    return state_->errors_id;
}

int StandIn::errors() const {
    return state_->errors.get();
}

const hook::Request& StandIn::facts() const {
    return state_->facts;
}

void StandIn::expect_back() const {
    table().enter_hook(state_->pid);
}

hook::Table& StandIn::table() const {
    return state_->session->table();
}

std::shared_ptr<hook::Table> StandIn::shared_table() const {
    return {state_->session, &table()};
}

int StandIn::watch() const {
    return state_->socket.get();
}

int StandIn::watch_script() const {
    return state_->session->bash_ended.fd();
}

int StandIn::watch_child() const {
    return state_->child_status.get();
}

void StandIn::replace_arguments(const std::vector<std::string>& argv) {
    state_->other_arguments.clear();
    for (const std::string& word : argv) (state_->other_arguments += word) += '\0';
}

void StandIn::release(os::Fd input) {
    state_->release(std::move(input));
}

void StandIn::release_for_good() {
    state_->conclude({.verb = hook::Verb::Release, .is_final = true}, {});
}

void StandIn::run_child(os::Fd input, os::Fd output) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) os::throw_errno("can't make a socket pair");
    state_->child_status.reset(ends[0]);
    const os::Fd theirs(ends[1]);
    state_->input.reset();

    const hook::Order order{
        .verb = hook::Verb::RunChild, .has_input = static_cast<bool>(input), .has_output = static_cast<bool>(output)};
    hook::Descriptors with;
    if (input) with.add(input.get());
    if (output) with.add(output.get());
    with.add(theirs.get());
    state_->send(order, with);
}

os::Status StandIn::wait() {
    if (!state_->child_result) {
        int status = 0;
        hook::Descriptors none;
        const bool reported =
            hook::receive_some(state_->child_status.get(), &status, sizeof status, none) == sizeof status;
        state_->child_result = reported ? os::Status::from_wait(status) : os::Status{.signal = SIGKILL};
    }
    return *state_->child_result;
}

void StandIn::finish(os::Status status) {
    state_->finish(status);
}

void StandIn::not_a_filter() {
    state_->session->table().site(state_->facts.site).not_a_filter = true;
}

}  // namespace kq::shell
