#pragma once

#include <algorithm>
#include <functional>
#include <iterator>
#include <utility>
#include <vector>

#include "mpi-exec/queue.hpp"
#include "plan/combining.hpp"

namespace kq::exec {

/// The ordered tree reduction. It only ever joins neighbours, so stream order holds.
template <class T>
class Tree {
public:
    /// Starts the task that joins two or more neighbours.
    using Join = std::function<Pending<T>(std::vector<T>)>;

    /// A level is joined when it has `width` nodes, plan::kFanIn at a time.
    explicit Tree(Join join, size_t width = plan::kFanIn) : join_(std::move(join)), width_(width) {}

    void add(T leaf) {
        Level rising;
        rising.emplace_back(std::move(leaf));
        for (size_t level = 0;; ++level) {
            if (level == levels_.size()) levels_.emplace_back();
            std::ranges::move(rising, std::back_inserter(levels_[level]));
            if (levels_[level].size() < width_) return;
            rising = join_groups(std::exchange(levels_[level], {}), 1);
        }
    }

    /// Joins until at most `most` nodes are left, and returns them in order.
    std::vector<T> finish(size_t most) {
        Level nodes;
        for (; !levels_.empty(); levels_.pop_back()) std::ranges::move(levels_.back(), std::back_inserter(nodes));
        while (nodes.size() > most) nodes = join_groups(std::move(nodes), most);
        std::vector<T> values;
        values.reserve(nodes.size());
        for (Pending<T>& node : nodes) values.push_back(node.get());
        return values;
    }

private:
    using Level = std::vector<Pending<T>>;

    /// Into as few groups of even size as the fan-in allows, but into no fewer than `least`.
    Level join_groups(Level nodes, size_t least) {
        const size_t groups = std::max(least, (nodes.size() + plan::kFanIn - 1) / plan::kFanIn);
        Level joined;
        for (size_t group = 0, next = 0; group < groups; ++group) {
            std::vector<T> parts;
            for (; next < nodes.size() * (group + 1) / groups; ++next) parts.push_back(nodes[next].get());
            joined.push_back(parts.size() == 1 ? Pending<T>(std::move(parts[0])) : join_(std::move(parts)));
        }
        return joined;
    }

    Join join_;
    size_t width_;
    std::vector<Level> levels_;  // a higher level holds earlier parts of the stream
};

}  // namespace kq::exec
