#include "os/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "os/error.hpp"

namespace kq::log {
namespace {

spdlog::logger& logger() {
    // Never destroyed: threads may still log while the process exits.
    static auto* const instance = [] {
        auto* made = new spdlog::logger("kq-mpi", std::make_shared<spdlog::sinks::stderr_sink_mt>());
        made->set_level(spdlog::level::warn);
        made->set_pattern("%n: %l: %v");
        return made;
    }();
    return *instance;
}

spdlog::level::level_enum translate(Level level) {
    return level == Level::Off ? spdlog::level::off : static_cast<spdlog::level::level_enum>(level);
}

}  // namespace

void start(const std::string& level, int rank) {
    const auto parsed = spdlog::level::from_str(level);
    if (parsed == spdlog::level::off && level != "off") {
        throw os::Error("unknown log level '" + level + "': use trace, debug, info, warn, error or off");
    }
    logger().set_level(parsed);
    logger().set_pattern(fmt::format("%n: {}[rank {}] %l: %v", parsed < spdlog::level::warn ? "%T.%e " : "", rank));
}

bool enabled(Level level) {
    return logger().should_log(translate(level));
}

void write(Level level, std::string_view line) {
    logger().log(translate(level), "{}", line);
}

}  // namespace kq::log
