#include "shell/request.hpp"

#include <charconv>

#include "shell/hook/protocol.hpp"

namespace kq::shell {
namespace {

/// Takes a number and the character after it off the front of `text`.
template <class Number>
bool take_number(std::string_view& text, char terminator, Number& number) {
    const char* end = text.data() + text.size();
    const auto [next, error] = std::from_chars(text.data(), end, number);
    if (error != std::errc() || next == end || *next != terminator) return false;
    text = {next + 1, end};
    return true;
}

bool store(Request& request, hook::Field field, int number, std::string bytes) {
    using enum hook::Field;
    Place& place = request.place;
    switch (field) {
        case Program: request.command.program = std::move(bytes); return true;
        case Argument: request.command.argv.push_back(std::move(bytes)); return true;
        case Variable: request.command.environment.push_back(std::move(bytes)); return true;
        case Directory: request.command.directory = std::move(bytes); return true;
        case PastDirectory: place.directories.push_back(std::move(bytes)); return true;
        case FileFrame:
        case TextFrame: place.frames.push_back({std::move(bytes), field == TextFrame, number}); return true;
        case Subshell: place.in_subshell = true; return true;
        case Source:
            place.source = std::move(bytes);
            place.line = number;
            return true;
    }
    return false;
}

}  // namespace

std::optional<Request> parse_request(std::string_view records) {
    Request request;
    while (!records.empty()) {
        const auto field = static_cast<hook::Field>(records.front());
        records.remove_prefix(1);
        int number = 0;
        size_t length = 0;
        if (!take_number(records, ',', number) || !take_number(records, ':', length)) return std::nullopt;
        if (length > records.size()) return std::nullopt;
        if (!store(request, field, number, std::string(records.substr(0, length)))) return std::nullopt;
        records.remove_prefix(length);
    }
    if (request.command.argv.empty()) return std::nullopt;
    return request;
}

}  // namespace kq::shell
