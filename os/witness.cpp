// Each path is looked at just before the command's own call goes on. If the file changes after that, the sighting no
// longer holds, whichever of the two versions the command got.
//
// A program usually reads the clock without a system call, in a page of code that the kernel maps for it, the vDSO.
// Its address is among the values that a new program finds on its stack. We blank that value, and the C library and
// Go's runtime then fall back on the calls.

#include "os/witness.hpp"

#include <asm/termbits.h>
#include <elf.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <ctime>

#include "os/fd.hpp"
#include "os/substitutes.hpp"

namespace kq::os {
namespace {

using Use = Sighting::Use;

constexpr uint32_t kMostCounted = 32;
constexpr size_t kMostSightings = 100'000;
constexpr long kLongestNapNanoseconds = 15'000'000;  // runtimes take shorter ones by themselves
/// Forwards, since bash's own run would be later: a deadline that hasn't passed yet must be seen to matter.
constexpr time_t kClockShift = ((401 * 24 + 5) * 60 + 7) * 60 + 11;

bool is_any_of(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

bool starts_with_any(const std::string& path, std::initializer_list<std::string_view> starts) {
    return std::ranges::any_of(starts, [&](std::string_view start) { return path.starts_with(start); });
}

/// What libraries read to size themselves. The rest of /proc and /sys shows what the script is doing.
bool describes_host_or_self(const std::string& path) {
    return path == "/proc/self" ||
           starts_with_any(path, {"/proc/self/", "/proc/mounts", "/proc/filesystems", "/proc/cpuinfo", "/proc/meminfo",
                                  "/proc/stat", "/proc/sys/", "/sys/devices/system/", "/sys/kernel/mm/", "/sys/fs/"});
}

bool names_shared_descriptor(const std::string& path) {
    return is_any_of(path, {"/dev/stdout", "/dev/stderr"}) ||
           (starts_with_any(path, {"/dev/fd/", "/proc/self/fd/"}) && !path.ends_with("/fd/0"));
}

bool sleeps(const std::string& name, const HeldCall& call) {
    const auto is_long = [&](uint64_t address, long nanoseconds_in_unit) {
        timespec span{};
        return peek(call.caller, address, &span, sizeof span) != sizeof span || span.tv_sec > 0 ||
               span.tv_nsec * nanoseconds_in_unit > kLongestNapNanoseconds;
    };
    if (name == "nanosleep") return is_long(call.args[0], 1);
    if (name == "clock_nanosleep") return is_long(call.args[2], 1);
    if (name == "select" || name == "pselect6") {
        return call.args[0] == 0 && is_long(call.args[4], name == "select" ? 1000 : 1);
    }
    return name == "pause";
}

/// The inode behind one of a process's descriptors; 0 if it is closed.
uint64_t inode_of(pid_t process, int fd) {
    struct stat info {};
    return stat(("/proc/" + std::to_string(process) + "/fd/" + std::to_string(fd)).c_str(), &info) == 0 ? info.st_ino
                                                                                                        : 0;
}

/// Whether it asks if descriptor 0 can be read.
bool polls_stdin(const std::string& name, const HeldCall& call) {
    if (name == "select" || name == "pselect6") {
        uint8_t first = 0;
        return call.args[0] > 0 && peek(call.caller, call.args[1], &first, 1) == 1 && (first & 1) != 0;
    }
    std::array<pollfd, 8> fds{};
    if (name != "poll" && name != "ppoll") return false;
    peek(call.caller, call.args[0], fds.data(), std::min<size_t>(call.args[1], fds.size()) * sizeof(pollfd));
    return std::ranges::any_of(fds, [](const pollfd& one) { return one.fd == 0 && (one.events & POLLIN) != 0; });
}

bool hide_vdso(pid_t process, uint64_t stack) {
    std::array<uint64_t, 64> words{};
    size_t next = words.size();
    uint64_t at = stack;
    bool is_readable = true;
    const auto take = [&] {
        if (next == words.size()) {
            words = {};
            is_readable = is_readable && peek(process, at, words.data(), sizeof words) > 0;
            next = 0;
        }
        at += sizeof(uint64_t);
        return words[next++];
    };
    // The count of the arguments, then they and the environment with a null behind each, then pairs of type and value.
    for (uint64_t left = take() + 1; left > 0 && is_readable; --left) take();
    while (take() != 0) continue;
    for (uint64_t type = 0; (type = take()) != AT_NULL; take()) {
        const uint64_t ignored = AT_IGNORE;
        if (type == AT_SYSINFO_EHDR) return poke(process, at - sizeof type, &ignored, sizeof ignored) == sizeof ignored;
    }
    return is_readable;
}

}  // namespace

Witness::Witness(const Command& command, Witnessing options) : command_(command), options_(std::move(options)) {
    see(resolve(command.directory, command.program), Use::Read);
}

Witness::Remark Witness::hear(const std::string& name, const HeldCall& call) {
    const auto& args = call.args;
    const auto folder = static_cast<int>(args[0]);
    if (name == "openat" || name == "open") {
        const size_t path = name == "open" ? 0 : 1;
        const uint64_t flags = args[path + 1];
        if ((flags & O_EXCL) != 0 || (flags & O_TMPFILE) == O_TMPFILE) return {};
        const std::optional<std::string> file = peek_path(call.caller, path == 0 ? AT_FDCWD : folder, args[path]);
        if (!file) return {};
        const bool is_new = !files_.contains(*file);
        Remark remark = see(*file, (flags & O_PATH) != 0 ? Use::Examined : Use::Read);
        // The Referee would only look at the file once more.
        const auto seen = files_.find(*file);
        const bool is_plain =
            seen != files_.end() && (seen->second.state.error == ENOENT || S_ISREG(seen->second.state.mode));
        if (is_plain && is_new && (flags & (O_ACCMODE | O_CREAT | O_TRUNC)) == O_RDONLY) remark.answer = Answer{};
        return remark;
    }
    if (name == "execve") return see(call, AT_FDCWD, args[0], Use::Read);
    if (is_any_of(name, {"newfstatat", "statx", "faccessat", "faccessat2", "readlinkat"})) {
        return see(call, folder, args[1], Use::Examined);
    }
    if (is_any_of(name, {"stat", "lstat", "access", "readlink", "chdir", "getxattr", "lgetxattr", "listxattr",
                         "llistxattr"})) {
        return see(call, AT_FDCWD, args[0], Use::Examined);
    }
    if (is_any_of(name, {"clock_gettime", "gettimeofday", "time"})) return tell_time(name, call);
    if (name == "ioctl" && static_cast<uint32_t>(args[1]) == TCGETS) return describe_terminal(call);
    if (options_.shares_input && polls_stdin(name, call) && inode_of(call.caller, STDIN_FILENO) == input_) {
        return {"ask whether the script's stdin has input"};
    }
    if (sleeps(name, call)) return {"sleep"};
    if (name == "statfs") {
        const std::string path = peek_string(call.caller, args[0]).value_or("");
        if (!starts_with_any(path, {"/sys/", "/proc", "/selinux"})) return {"ask about a file system"};
    }
    if (name == "sched_getaffinity") {
        cpu_set_t cpus{};
        sched_getaffinity(call.caller, sizeof cpus, &cpus);
        glimpse(std::to_string(CPU_COUNT(&cpus)) + " CPUs");
    }
    if (is_any_of(name, {"getrandom", "getpid", "getppid", "uname", "sysinfo", "fstatfs"})) glimpse(name);
    return {};
}

Witness::Remark Witness::see(const HeldCall& call, int folder, uint64_t address, Use use) {
    const std::optional<std::string> path = peek_path(call.caller, folder, address);
    return path ? see(*path, use) : Remark{"look at a file whose name can't be read"};
}

Witness::Remark Witness::see(const std::string& path, Use use) {
    if (names_shared_descriptor(path)) return {"open", path};
    if (starts_with_any(path + '/', {"/proc/", "/sys/"})) {
        const bool is_root = path == "/proc" || path == "/sys";
        if (!describes_host_or_self(path) && (use == Use::Read || !is_root)) return {"look at", path};
        glimpse(path);
    } else if (path.starts_with("/dev/") && !path.starts_with("/dev/shm/")) {
        if (path != "/dev/null") glimpse(path);
    } else if (path == "/etc/ld.so.cache" && options_.for_another_host) {
        return {};  // it differs between hosts whatever is installed; the libraries themselves are compared
    } else if (const auto known = files_.find(path); known == files_.end()) {
        if (files_.size() >= kMostSightings) return {"look at too many files"};
        files_.emplace(path, Sighting::take(path, use, options_.for_another_host));
    } else if (known->second.use < use) {
        // The first state stays, since the command has seen that too.
        known->second.digest = Sighting::take(path, use, options_.for_another_host).digest;
        known->second.use = use;
    }
    if (use == Use::Read && !modules_ && !options_.module_folder.empty() &&
        normal_path(path) == options_.module_folder) {
        modules_ = Sighting::take(path, Use::Searched, false);
    }
    return {};
}

Witness::Remark Witness::tell_time(const std::string& name, const HeldCall& call) {
    glimpse(Glimpse::kClock);
    if (!options_.shifts_clock) return {.answer = Answer{}};
    timespec now{};
    clock_gettime(CLOCK_REALTIME, &now);
    now.tv_sec += kClockShift;
    if (name == "gettimeofday") now.tv_nsec /= 1000;
    const uint64_t address = call.args[name == "clock_gettime" ? 1 : 0];
    if (address != 0) poke(call.caller, address, &now, name == "time" ? sizeof now.tv_sec : sizeof now);
    return {.answer = Answer{Answer::Kind::Return, name == "time" ? now.tv_sec : 0}};
}

Witness::Remark Witness::describe_terminal(const HeldCall& call) const {
    if (!options_.input_is_terminal && !options_.errors_are_terminal) return {};
    const uint64_t inode = inode_of(call.caller, static_cast<int>(call.args[0]));
    if (!(options_.input_is_terminal && inode == input_) && !(options_.errors_are_terminal && inode == errors_))
        return {};
    const termios usual{
        .c_iflag = ICRNL, .c_oflag = OPOST | ONLCR, .c_cflag = CS8 | CREAD, .c_lflag = ISIG | ICANON | ECHO};
    poke(call.caller, call.args[2], &usual, sizeof usual);
    return {.answer = Answer{Answer::Kind::Return}};
}

void Witness::glimpse(const std::string& what) {
    uint32_t& count = glimpses_[what];
    count = std::min(count + 1, kMostCounted);
}

bool Witness::program_started(pid_t process, uint64_t stack) {
    if (input_ == 0 && (options_.shares_input || options_.errors_are_terminal)) {
        input_ = inode_of(process, STDIN_FILENO);
        errors_ = inode_of(process, STDERR_FILENO);
    }
    // For a script this is its interpreter, which the kernel has opened unseen.
    std::array<char, PATH_MAX> program;
    const ssize_t length = readlink(("/proc/" + std::to_string(process) + "/exe").c_str(), program.data(), PATH_MAX);
    if (length > 0) see(std::string(program.data(), length), Use::Read);
    return hide_vdso(process, stack);
}

bool Witness::is_named(const std::string& path) const {
    const std::string plain = normal_path(path);
    return std::any_of(command_.argv.begin() + 1, command_.argv.end(), [&](const std::string& word) {
        return !word.empty() && normal_path(resolve(command_.directory, word)) == plain;
    });
}

/// Shells examine their own directory, and many programs each folder above a file. Those folders' times change whenever
/// the script makes a file, and matter only to a command that was asked about them, or found them in a listing.
bool Witness::only_passes(const std::string& folder) const {
    const auto above = files_.find(folder.substr(0, std::max<size_t>(folder.rfind('/'), 1)));
    if (above != files_.end() && above->second.use == Use::Read && above->first != folder) return false;
    const std::string inside = normal_path(folder) + '/';
    const auto below = files_.upper_bound(inside);
    const bool leads_on =
        (command_.directory + '/').starts_with(inside) || (below != files_.end() && below->first.starts_with(inside));
    return leads_on && !is_named(folder);
}

Testimony Witness::testimony() const {
    // A module of the user's own hasn't been searched for calls that list folders.
    const auto is_own_module = [&](const auto& entry) {
        const auto& [path, file] = entry;
        return file.use == Use::Read && file.state.error == 0 && (path.ends_with(".py") || path.ends_with(".pyc")) &&
               !is_installed(path) && path.find("/lib/python") == std::string::npos && !is_named(path) &&
               normal_path(path) != normal_path(resolve(command_.directory, command_.program));
    };
    const bool only_imports = modules_ && std::ranges::none_of(files_, is_own_module);
    Testimony all;
    for (const auto& [path, file] : files_) {
        Sighting& kept =
            all.files.emplace_back(only_imports && normal_path(path) == options_.module_folder ? *modules_ : file);
        if (kept.use == Use::Examined && S_ISDIR(kept.state.mode) && only_passes(path)) kept.use = Use::Passed;
    }
    for (const auto& [what, count] : glimpses_) all.glimpses.push_back({what, count});
    return all;
}

}  // namespace kq::os
