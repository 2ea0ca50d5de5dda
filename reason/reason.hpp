#pragma once

#include <string>
#include <type_traits>
#include <variant>

#include "reason/causes.hpp"

namespace kq {

namespace os {
struct Outcome;
}

/// Why a stage runs serially, or nothing. It is recorded where the decision is made, and only cli/ puts it into words.
struct Reason {
    std::variant<std::monostate, Obstacle, NoLaw, NoGain, Fault, Ahead> cause;
    std::string detail;
    /// A name that may come from the user's data. It is shown to the user, but never cached.
    std::string data;

    Reason() = default;

    template <class Cause, std::enable_if_t<std::is_enum_v<Cause>, int> = 0>
    Reason(Cause why, std::string more = "") : cause(why), detail(std::move(more)) {}

    /// Why the sandbox ended a run, if it did.
    static Reason of(const os::Outcome& outcome);

    explicit operator bool() const { return cause.index() != 0; }

    template <class Cause>
    bool is(Cause wanted) const {
        const Cause* const own = std::get_if<Cause>(&cause);
        return own != nullptr && *own == wanted;
    }

    Reason without_data() const;

    bool operator==(const Reason&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(cause, detail, data);
    }
};

}  // namespace kq
