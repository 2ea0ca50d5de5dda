#pragma once

#include <list>
#include <optional>
#include <vector>

#include "shell/processes.hpp"
#include "shell/stand_in_state.hpp"

namespace kq::shell {

/// Holds stand-ins back until it is known who their neighbours are. One thread uses it.
class Grouper {
public:
    /// `outside` are the script's own descriptors, at whose other end no neighbour can be.
    Grouper(hook::Table& table, ProcessScanner scanner, std::vector<hook::FileId> outside);

    void add(Arrival arrival);

    /// The runs of neighbours that have nobody left to wait for, each in stream order.
    std::vector<std::vector<Arrival>> take_ready();

    /// How soon take_ready() is worth calling again, if anybody is waiting.
    std::optional<std::chrono::microseconds> next_look() const;

private:
    struct Waiting {
        Arrival arrival;
        bool input_open = false;  ///< a neighbour on that side may yet come
        bool output_open = false;
        Waiting* previous = nullptr;
        Waiting* next = nullptr;
    };

    enum class Link { Undecided, Joined, Apart };

    bool may_have_neighbour(hook::FileId file) const;
    void settle(const Census& census, hook::FileId pipe);
    Link judge(const Census& census, hook::FileId pipe, const Waiting* writer, const Waiting* reader) const;
    bool is_on_its_way(const Census& census, pid_t pid, bool by_descendants) const;

    hook::Table& table_;
    ProcessScanner scanner_;
    std::vector<hook::FileId> outside_;
    std::list<Waiting> waiting_;
};

}  // namespace kq::shell
