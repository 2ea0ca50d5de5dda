#pragma once

#include <condition_variable>
#include <deque>
#include <limits>
#include <optional>
#include <utility>

#include "os/mutex.hpp"

namespace kq::os {

/// A queue between threads.
template <class T>
class Channel {
public:
    explicit Channel(size_t capacity = std::numeric_limits<size_t>::max()) : capacity_(capacity) {}

    /// Waits for room. Returns false once the channel is closed.
    bool push(T item) {
        Lock lock(mutex_);
        while (!closed_ && items_.size() >= capacity_) lock.wait(has_room_);
        if (closed_) return false;
        items_.push_back(std::move(item));
        has_item_.notify_one();
        return true;
    }

    /// Waits for an item. Returns nothing once the channel is closed and empty.
    std::optional<T> pop() {
        Lock lock(mutex_);
        while (!closed_ && items_.empty()) lock.wait(has_item_);
        if (items_.empty()) return std::nullopt;
        std::optional<T> item(std::move(items_.front()));
        items_.pop_front();
        has_room_.notify_one();
        return item;
    }

    /// Takes all items, once there is one or `patience` has passed.
    template <class Duration>
    std::deque<T> pop_all(Duration patience) {
        Lock lock(mutex_);
        if (!closed_ && items_.empty()) lock.wait_for(has_item_, patience);
        has_room_.notify_all();
        return std::exchange(items_, {});
    }

    void close() {
        const Lock lock(mutex_);
        closed_ = true;
        has_item_.notify_all();
        has_room_.notify_all();
    }

private:
    const size_t capacity_;
    Mutex mutex_;
    std::condition_variable has_item_;
    std::condition_variable has_room_;
    std::deque<T> items_ KQ_GUARDED_BY(mutex_);
    bool closed_ KQ_GUARDED_BY(mutex_) = false;
};

}  // namespace kq::os
