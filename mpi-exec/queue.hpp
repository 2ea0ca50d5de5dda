#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "mpi-exec/cluster/cluster.hpp"
#include "os/channel.hpp"

namespace kq::exec {

/// A value that may still be in the making, on some rank.
template <class T>
class Pending {
public:
    Pending(T ready) : wait_([value = std::move(ready)]() mutable { return std::move(value); }) {}

    static Pending made_by(std::function<T()> wait) { return Pending(std::move(wait), Later{}); }

    /// Waits for the value. Call it once. Throws SerialRedo, Stopped, or os::Error if a rank has failed.
    T get() { return std::exchange(wait_, {})(); }

    /// What `change` makes of the value. It is called by whoever asks for that.
    template <class Change>
    auto then(Change change) && {
        using Changed = std::invoke_result_t<Change&, T>;
        return Pending<Changed>::made_by(
            [wait = std::move(wait_), change = std::move(change)]() mutable { return change(wait()); });
    }

private:
    struct Later {};
    Pending(std::function<T()> wait, Later /*tag*/) : wait_(std::move(wait)) {}

    std::function<T()> wait_;
};

template <class T>
class Queue;

/// An edge of a running graph, whatever it carries.
class AnyQueue {
public:
    virtual ~AnyQueue() = default;
    virtual void close() = 0;

    /// Throws std::bad_cast if the graph joins nodes that don't fit.
    template <class T>
    Queue<T>& of() {
        return dynamic_cast<Queue<T>&>(*this);
    }
};

/// Carries pending values in stream order from one node's thread to the next. It holds only a few, so a node that is
/// ahead waits, and that bounds the job's memory. Both ends throw Stopped once the job has stopped.
template <class T>
class Queue final : public AnyQueue {
public:
    Queue(const std::atomic<bool>& stopped, size_t capacity) : stopped_(stopped), items_(capacity) {}

    void push(Pending<T> item) {
        if (!items_.push(std::move(item))) throw Stopped{};
    }

    /// Nothing at the end of the stream.
    std::optional<Pending<T>> pop() {
        std::optional<Pending<T>> item = items_.pop();
        if (stopped_) throw Stopped{};
        return item;
    }

    /// Pops an item, and waits for its value.
    std::optional<T> next() {
        std::optional<Pending<T>> item = pop();
        return item ? std::optional<T>(item->get()) : std::nullopt;
    }

    /// Moves all that is to come to another queue.
    void forward_to(Queue& out) {
        while (auto item = pop()) out.push(std::move(*item));
    }

    void close() override { items_.close(); }

private:
    const std::atomic<bool>& stopped_;
    os::Channel<Pending<T>> items_;
};

using PieceQueue = Queue<Piece>;
/// The edges that lead into a node.
using Inputs = std::vector<AnyQueue*>;

}  // namespace kq::exec
