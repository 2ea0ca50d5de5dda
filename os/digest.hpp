#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace kq::os {

/// 128 bits, in hexadecimal.
std::string digest(std::string_view bytes);

/// A running digest of a stream.
class RunningDigest {
public:
    RunningDigest();
    ~RunningDigest();

    void add(std::string_view bytes);
    std::string value() const;
    bool operator==(const RunningDigest& other) const;

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace kq::os
