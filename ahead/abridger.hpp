#pragma once

#include <unordered_map>

#include "ahead/chain.hpp"

namespace kq::ahead {

/// Spares a scout the forks for the end of a pipeline, once that has been the same in two turns. In
///
///     tr -cs a-z '\n' < "$book" | sort | uniq -c > "$(basename "$book").counts"
///
/// only `tr` is then forked, and the other stages are filled in from the last turn that was seen whole.
class Abridger {
public:
    Abridger(hook::Table& table, pid_t scout) : table_(table), scout_(scout) {}

    /// Call it for each chain that is seen whole, and can run ahead whole.
    void note(const Chain& chain, const exec::WholePipeline& pipeline);

    /// How many stages the scout forks of the chain that starts here; 0 if it forks all.
    size_t length_from(const shell::StandIn& first) const;

    /// Whether the scout has left out the rest of this chain.
    bool is_abridged(const Chain& chain) const;
    Description complete(const Chain& chain, Description start) const;

    /// From now on the scout forks all stages. It may be needed to show which files they write.
    void stop();

private:
    struct Pattern {
        exec::WholePipeline last;
        size_t varying = 1;  ///< leading stages
        std::vector<uint64_t> skipped;
    };

    hook::Table& table_;
    const pid_t scout_;
    std::unordered_map<uint64_t, Pattern> patterns_;  // by the first stage's site
    bool is_stopped_ = false;
};

}  // namespace kq::ahead
