#include "shell/outline.hpp"

#include <unistd.h>

#include <algorithm>
#include <climits>
#include <csignal>
#include <nlohmann/json.hpp>

#include "os/error.hpp"
#include "os/fd.hpp"
#include "shell/spawn.hpp"

namespace kq::shell {
namespace {

using nlohmann::json;

std::string find_shfmt(const std::string& setting) {
    char self[PATH_MAX] = {};
    if (setting.empty() && readlink("/proc/self/exe", self, sizeof self - 1) > 0) {
        std::string beside(self);
        beside.replace(beside.rfind('/') + 1, std::string::npos, "shfmt");
        if (access(beside.c_str(), X_OK) == 0) return beside;
    }
    std::string found = os::local_command({setting.empty() ? "shfmt" : setting}).program;
    if (found.empty()) throw os::Error((setting.empty() ? "shfmt" : setting) + " was not found");
    return found;
}

std::string first_line_of(int file) {
    const std::string text = os::read_extent({file, 0, 200});
    return text.substr(0, text.find('\n'));
}

/// To bash, a byte outside ASCII is a letter in a word, whatever the encoding. Shfmt insists on valid UTF-8.
std::string as_ascii(std::string_view text) {
    std::string ascii(text);
    std::ranges::replace_if(
        ascii, [](unsigned char byte) { return byte >= 0x80; }, '_');
    return ascii;
}

std::string run_shfmt(const std::string& program, std::string_view text) {
    const os::Fd input = os::reopen(os::memory_file(as_ascii(text)).get());
    const os::Fd output = os::memory_file();
    const os::Fd errors = os::memory_file();
    const os::Status status = reap(spawn({.program = program,
                                          .argv = {"shfmt", "--to-json", "-ln", "bash"},
                                          .standard = {input.get(), output.get(), errors.get()},
                                          .death_signal = SIGKILL}));
    if (status.ok()) return os::read_extent({output.get(), 0, os::file_size(output.get())});
    const std::string complaint = first_line_of(errors.get());
    if (complaint.find("-to-json") != std::string::npos) throw os::Error(program + " is too old for --to-json");
    throw os::Error("shfmt can't parse it: " + complaint);
}

SourceRange span_of(const json& node) {
    const json& begin = node.at("Pos");
    const json& end = node.at("End");
    return {begin.at("Offset"), end.at("Offset"), begin.at("Line"), end.at("Line")};
}

Outline collect(const json& root) {
    Outline result;
    for (std::vector<const json*> pending{&root}; !pending.empty();) {
        const json& node = *pending.back();
        pending.pop_back();
        for (const json& child : node) {
            if (child.is_structured()) pending.push_back(&child);
        }
        if (!node.is_object()) continue;
        const std::string type = node.value("Type", "");
        if (node.contains("Position") && node.contains("Cmd")) result.statements.push_back(span_of(node));
        if (type == "CmdSubst" || type == "ProcSubst") result.substitutions.push_back(span_of(node));
        if (node.contains("Hash")) result.comments.push_back(span_of(node));
    }
    return result;
}

}  // namespace

Outline outline(std::string_view text, const std::string& shfmt) {
    const std::string program = find_shfmt(shfmt);
    try {
        return collect(json::parse(run_shfmt(program, text)));
    } catch (const json::exception&) {
        throw os::Error(program + " printed a syntax tree of an unknown form");
    }
}

}  // namespace kq::shell
