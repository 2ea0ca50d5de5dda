#pragma once

#include <cereal/archives/binary.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/variant.hpp>
#include <cereal/types/vector.hpp>
#include <cstring>
#include <optional>
#include <sstream>
#include <string>

namespace kq::os {

/// Reads what cereal's binary archive wrote. Cereal's own reader trusts each length and bool; with this one, memory
/// stays in proportion to the bytes, and the stack is bounded.
class Unpacker : public cereal::InputArchive<Unpacker, cereal::AllowEmptyClassElision> {
public:
    explicit Unpacker(std::string_view bytes) : InputArchive(this), rest_(bytes), elements_left_(bytes.size()) {}

    bool at_end() const { return rest_.empty(); }

    void read(void* data, size_t size) {
        require(size <= rest_.size());
        if (size > 0) std::memcpy(data, rest_.data(), size);
        rest_.remove_prefix(size);
    }

    bool read_bool() {
        uint8_t byte = 0;
        read(&byte, 1);
        require(byte <= 1);
        return byte == 1;
    }

    /// Each element of each container has a byte or more to itself.
    cereal::size_type read_length() {
        cereal::size_type length = 0;
        read(&length, sizeof length);
        require(length <= elements_left_);
        elements_left_ -= length;
        return length;
    }

    void enter() { require(++depth_ <= kDeepest); }
    void leave() { --depth_; }

private:
    static constexpr int kDeepest = 128;

    static void require(bool holds) {
        if (!holds) throw cereal::Exception("damaged bytes");
    }

    std::string_view rest_;
    size_t elements_left_;
    int depth_ = 0;
};

template <class T>
requires std::is_arithmetic_v<T>
void load(Unpacker& from, T& value) {
    from.read(&value, sizeof value);
}

inline void load(Unpacker& from, bool& value) {
    value = from.read_bool();
}

template <class T>
void load(Unpacker& from, cereal::SizeTag<T>& tag) {
    tag.size = from.read_length();
}

template <class T>
void load(Unpacker& from, cereal::BinaryData<T>& bytes) {
    from.read(bytes.data, bytes.size);
}

template <class T>
void load(Unpacker& from, cereal::NameValuePair<T>& pair) {
    from(pair.value);
}

template <class T>
void prologue(Unpacker& from, const std::vector<T>& /*unused*/) {
    from.enter();
}

template <class T>
void epilogue(Unpacker& from, const std::vector<T>& /*unused*/) {
    from.leave();
}

template <class Value>
std::string pack(const Value& value) {
    std::ostringstream stream;
    cereal::BinaryOutputArchive{stream}(value);
    return std::move(stream).str();
}

/// Nothing if the bytes aren't those of one Value.
template <class Value>
std::optional<Value> unpack(std::string_view bytes) {
    try {
        Unpacker from(bytes);
        Value value{};
        from(value);
        return from.at_end() ? std::optional(std::move(value)) : std::nullopt;
    } catch (const cereal::Exception&) {
        return std::nullopt;
    }
}

}  // namespace kq::os

template <>
struct cereal::traits::detail::get_output_from_input<kq::os::Unpacker> {
    using type = BinaryOutputArchive;
};
