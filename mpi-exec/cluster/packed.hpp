#pragma once

#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "mpi-exec/cluster/message.hpp"
#include "os/error.hpp"
#include "os/packing.hpp"

/// Turns a task or a result of any type into a Packed, and back. All that the type needs is cereal's `serialize`.
namespace kq::exec {

/// Poses as an archive, to be shown each field of a value, and calls `visit` for the spans among them.
template <class Visit>
class SpanFinder {
public:
    explicit SpanFinder(Visit visit) : visit_(std::move(visit)) {}

    template <class... Fields>
    void operator()(Fields&... fields) {
        (look_in(fields), ...);
    }

private:
    template <class Field>
    void look_in(Field& field) {
        if constexpr (std::is_same_v<Field, Span>) {
            visit_(field);
        } else if constexpr (requires { field.serialize(*this); }) {
            field.serialize(*this);
        } else if constexpr (requires { field.has_value(); }) {
            if (field) look_in(*field);
        } else if constexpr (requires { field.front().serialize(*this); }) {
            for (auto& element : field) look_in(element);
        }
    }

    Visit visit_;
};

template <class Value>
Packed take_apart(Value value) {
    Packed packed;
    SpanFinder([&](Span& span) { packed.spans.push_back(std::exchange(span, {})); })(value);
    packed.fields = os::pack(value);
    return packed;
}

/// Throws os::Error if it wasn't made from a Value.
template <class Value>
Value put_together(Packed packed) {
    std::optional<Value> value = os::unpack<Value>(packed.fields);
    size_t count = 0;
    const auto put_back = [&](Span& span) {
        if (count++ < packed.spans.size()) span = std::move(packed.spans[count - 1]);
    };
    if (value) SpanFinder{put_back}(*value);
    if (!value || count != packed.spans.size()) throw os::Error("a task or its result is damaged");
    return std::move(*value);
}

}  // namespace kq::exec
