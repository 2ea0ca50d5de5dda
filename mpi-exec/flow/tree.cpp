#include "mpi-exec/flow/tree.hpp"

#include <algorithm>

namespace kq::exec {
namespace {

size_t groups_of(size_t count, size_t size) {
    return (count + size - 1) / size;
}

}  // namespace

void Tree::add(Result leaf) {
    std::vector<Node> rising;
    rising.push_back({std::move(leaf)});
    for (size_t level = 0;; ++level) {
        if (level == levels_.size()) levels_.emplace_back();
        std::ranges::move(rising, std::back_inserter(levels_[level]));
        const size_t count = levels_[level].size();
        if (count < width_) return;
        rising = join_groups(std::exchange(levels_[level], {}), groups_of(count, kFanIn));
    }
}

std::vector<Result> Tree::finish(size_t most) {
    std::vector<Node> nodes;
    for (; !levels_.empty(); levels_.pop_back()) std::ranges::move(levels_.back(), std::back_inserter(nodes));
    while (nodes.size() > most) {
        const size_t groups = std::max(most, groups_of(nodes.size(), kFanIn));
        nodes = join_groups(std::move(nodes), groups);
    }
    std::vector<Result> results;
    results.reserve(nodes.size());
    for (Node& node : nodes) results.push_back(node.take());
    return results;
}

std::vector<Tree::Node> Tree::join_groups(std::vector<Node> nodes, size_t groups) {
    std::vector<Node> joined;
    for (size_t group = 0, next = 0; group < groups; ++group) {
        std::vector<Result> parts;
        for (; next < nodes.size() * (group + 1) / groups; ++next) parts.push_back(nodes[next].take());
        joined.push_back(parts.size() == 1 ? Node{std::move(parts[0])} : Node{{}, join_(parts)});
    }
    return joined;
}

}  // namespace kq::exec
