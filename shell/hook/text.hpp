#pragma once

#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "shell/hook/protocol.hpp"

namespace kq::hook {

/// A growing string. Once memory has run out it stays failed, and the command runs as it is.
class Text {
public:
    Text() = default;
    Text(const Text&) = delete;
    Text& operator=(const Text&) = delete;
    ~Text() { free(data_); }

    char* data() const { return data_; }
    size_t size() const { return size_; }
    bool failed() const { return failed_; }

    void append(const char* text) {
        const size_t length = strlen(text);
        if (!reserve(size_ + length + 1)) return;
        memcpy(data_ + size_, text, length + 1);
        size_ += length;
    }

    void skip(size_t bytes) {
        if (reserve(size_ + bytes + 1)) size_ += bytes;
    }

    void append(long number, const char* suffix) {
        char digits[24] = {};
        std::to_chars(digits, digits + sizeof digits - 1, number);
        append(digits);
        append(suffix);
    }

    void record(Field field, const char* bytes, long number = 0) {
        const char tag[] = {static_cast<char>(field), '\0'};
        append(tag);
        append(number, ",");
        append(static_cast<long>(strlen(bytes)), ":");
        append(bytes);
    }

private:
    bool reserve(size_t size) {
        if (failed_ || size <= capacity_) return !failed_;
        void* grown = realloc(data_, 2 * size + 4096);
        failed_ = grown == nullptr;
        if (failed_) return false;
        data_ = static_cast<char*>(grown);
        capacity_ = 2 * size + 4096;
        return true;
    }

    char* data_ = nullptr;
    size_t size_ = 0;
    size_t capacity_ = 0;
    bool failed_ = false;
};

}  // namespace kq::hook
