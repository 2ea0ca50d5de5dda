#pragma once

#include <functional>
#include <memory>

#include "takeover/held_stage.hpp"

namespace kq::ahead {

/// Runs the pipelines that bash is about to reach on idle slots, and hands bash their results. Any thread may call, and
/// no call waits.
class Lookahead {
public:
    explicit Lookahead(takeover::Services& services);

    /// For when the script has ended. It completes what bash is waiting for, cancels the rest, and tells the observer
    /// how each loop went.
    ~Lookahead();

    /// Takes a stand-in of any role but Large.
    void accept(shell::StandIn stand_in);

    /// A pipeline whose first stage has this site was handed over in the ordinary way.
    void note_turn(uint64_t site, takeover::PipelineRecord record);

private:
    class Loop;
    std::unique_ptr<Loop> loop_;
};

}  // namespace kq::ahead
