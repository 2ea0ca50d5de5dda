#pragma once

#include <string_view>

#include "os/command.hpp"

/// sed, awk, grep and sort take up to three times as long in a UTF-8 locale as in "C", even where it changes nothing.
namespace kq::combine {

/// The parts of a command's locale that are set to "C" for its pieces.
struct PlainLocale {
    bool order = false;       ///< LC_COLLATE
    bool characters = false;  ///< LC_CTYPE. Then neither part is set for a piece that isn't plain ASCII

    explicit operator bool() const { return order || characters; }

    /// What remains of it for a piece with these lines.
    PlainLocale given(std::string_view lines) const;

    os::Command applied_to(os::Command command) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(order, characters);
    }
};

}  // namespace kq::combine
