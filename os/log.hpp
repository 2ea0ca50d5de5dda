#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

/// spdlog behind a small header, since its own takes seconds to compile. Never log a value from the environment.
namespace kq::log {

enum class Level { Trace, Debug, Info, Warn, Error, Off };

/// Lines go to stderr, each with the rank. Throws os::Error for an unknown level.
void start(const std::string& level, int rank);
bool enabled(Level level);
void write(Level level, std::string_view line);

template <class... Args>
void at(Level level, fmt::format_string<Args...> format, Args&&... args) {
    if (enabled(level)) write(level, fmt::format(format, std::forward<Args>(args)...));
}

template <class... Args>
void debug(fmt::format_string<Args...> format, Args&&... args) {
    at(Level::Debug, format, std::forward<Args>(args)...);
}

template <class... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
    at(Level::Info, format, std::forward<Args>(args)...);
}

template <class... Args>
void warn(fmt::format_string<Args...> format, Args&&... args) {
    at(Level::Warn, format, std::forward<Args>(args)...);
}

}  // namespace kq::log
