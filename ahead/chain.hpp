#pragma once

#include <chrono>
#include <functional>
#include <list>
#include <span>
#include <vector>

#include "mpi-exec/ops/whole/pipeline.hpp"
#include "os/clock.hpp"
#include "shell/stand_in.hpp"

namespace kq::ahead {

/// Stand-ins of which each is the only writer to the next one's stdin.
using Chain = std::vector<shell::StandIn>;

/// Joins the stand-ins of one shell, the real one or a scout, as they arrive in any order.
class ChainMaker {
public:
    /// How many stages a chain with this first stage is expected to have; 0 if it isn't known to be a first stage.
    using Length = std::function<size_t(const shell::StandIn& first)>;

    explicit ChainMaker(Length length) : length_(std::move(length)) {}

    void add(shell::StandIn stand_in);
    bool empty() const { return waiting_.empty(); }

    /// How soon take_ready() is worth calling again, if anybody is waiting.
    std::chrono::microseconds next_look() const;

    /// The chains that have nobody left to wait for.
    std::vector<Chain> take_ready();

private:
    struct Waiting {
        shell::StandIn stand_in;
        bool may_feed = false;  ///< it is the only writer to a pipe that is still empty
        double arrival = os::now();
    };
    using Place = std::list<Waiting>::iterator;

    static bool feeds(const Waiting& writer, const Waiting& reader);
    Place reader_of(const Waiting& writer);
    bool may_have_writer(const Waiting& reader) const;

    Length length_;
    std::list<Waiting> waiting_;
};

/// A pipeline as bash has set it up.
struct Description {
    Reason refusal;  ///< why it can't be run elsewhere
    exec::WholePipeline pipeline;
    std::string key;  ///< equal for equal pipelines
};

std::string key_of(const exec::WholePipeline& pipeline);

/// Consumes no input.
Description describe(std::span<const shell::StandIn> stages);

bool is_gone(const shell::StandIn& stand_in);

}  // namespace kq::ahead
