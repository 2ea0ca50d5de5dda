#pragma once

#include <fcntl.h>

#include <cstdlib>
#include <string>

#include "os/error.hpp"
#include "os/fd.hpp"

namespace kq::testing {

class TemporaryFolder {
public:
    TemporaryFolder() {
        if (mkdtemp(path_.data()) == nullptr) os::throw_errno("mkdtemp");
    }
    TemporaryFolder(const TemporaryFolder&) = delete;
    ~TemporaryFolder() { [[maybe_unused]] const int status = std::system(("rm -rf " + path_).c_str()); }

    const std::string& path() const { return path_; }
    std::string operator/(const std::string& name) const { return path_ + "/" + name; }

    std::string write(const std::string& name, std::string_view content) const {
        const os::Fd file(open((*this / name).c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0700));
        os::write_all(file.get(), content);
        return *this / name;
    }

private:
    std::string path_ = "/tmp/kq-test-XXXXXX";
};

}  // namespace kq::testing
