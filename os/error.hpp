#pragma once

#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <string>

namespace kq::os {

/// A failure of kq-mpi itself. Its text is shown to the user as it is.
class Error : public std::runtime_error {
public:
    explicit Error(const std::string& message, int code = 0) : std::runtime_error(message), code_(code) {}

    /// The errno behind the failure, or 0.
    int code() const { return code_; }

private:
    int code_;
};

[[noreturn]] inline void throw_errno(const std::string& what, int code = errno) {
    throw Error(what + ": " + std::strerror(code), code);
}

}  // namespace kq::os
