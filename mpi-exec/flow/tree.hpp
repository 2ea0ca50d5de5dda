#pragma once

#include <functional>
#include <vector>

#include "mpi-exec/job.hpp"

namespace kq::exec {

/// The ordered tree reduction. It only ever joins neighbours, so stream order holds.
class Tree {
public:
    /// Starts the task that joins two or more neighbours.
    using Join = std::function<Parcel(const std::vector<Result>&)>;

    static constexpr size_t kFanIn = 16;

    /// A level is joined when it has `width` nodes, kFanIn at a time.
    explicit Tree(Join join, size_t width = kFanIn) : join_(std::move(join)), width_(width) {}

    void add(Result leaf);

    /// Joins until at most `most` nodes are left, and returns them in order.
    std::vector<Result> finish(size_t most);

private:
    /// A result, or the task that will give it.
    struct Node {
        Result result;
        std::optional<Parcel> parcel;

        Result take() { return parcel ? parcel->open() : std::move(result); }
    };

    std::vector<Node> join_groups(std::vector<Node> nodes, size_t groups);

    Join join_;
    size_t width_;
    std::vector<std::vector<Node>> levels_;  // a higher level holds earlier parts of the stream
};

}  // namespace kq::exec
