// Feeds mutations of valid texts to each parser. The sanitizers catch bad accesses and large allocations.
// Usage: parsers_test [ROUNDS [SEED]]

#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

#include "cli/settings.hpp"
#include "cli/size.hpp"
#include "mpi-exec/cluster/message.hpp"
#include "os/digest.hpp"
#include "os/error.hpp"
#include "os/fd.hpp"
#include "os/packing.hpp"
#include "shell/request.hpp"
#include "synth/cache.hpp"
#include "tests/parsers/fuzzer.hpp"
#include "tests/temporary_folder.hpp"

namespace kq {
namespace {

using testing::Fuzzer;
using testing::require;
using testing::Texts;

constexpr uint64_t kMessageFormat = 6;  // as in message.cpp

const Texts kCombiners{"stitch2 ' ' add first", "swapped back '\\n' fuse '\\x09' sum", "merge -k2,2 -t ' ' -rn",
                       "either [keyed ',' [sum max] columns same rerun]"};

bool accepts_combiner(std::string_view text) {
    const auto combiner = combine::parse(text);
    require(!combiner || combine::parse(combine::print(*combiner)) == combiner, "a combiner changes when printed");
    return combiner.has_value();
}

bool accepts_size(std::string_view text) {
    const auto size = cli::parse_size(text);
    require(!size || cli::parse_size(std::to_string(*size)) == size, "a size changes when printed");
    return size.has_value();
}

bool accepts_settings(std::string_view text) {
    try {
        for (const cli::Setting& setting : cli::parse_settings(text, "file")) {
            require(!setting.name.empty() && !setting.value.empty(), "a setting is empty");
        }
        return true;
    } catch (const os::Error& error) {
        require(std::string_view(error.what()).starts_with("file:"), "a message doesn't name the file");
        return false;
    }
}

bool accepts_request(std::string_view text) {
    const auto request = shell::parse_request(text);
    require(!request || !request->command.argv.empty(), "a request has no command");
    return request.has_value();
}

combine::Law sample_law() {
    return {.combiner = combine::parse(kCombiners.back()).value_or(combine::Combiner{}),
            .guard = {.summed = {',', {1, 3}}},
            .merging = {.rank_flags = {"-s"}}};
}

bool accepts_law(std::string_view bytes) {
    const auto law = os::unpack<combine::Law>(bytes);
    require(!law || os::pack(*law) == bytes, "a law changes when packed");
    return law && combine::well_formed(law->combiner) && !combine::print(law->combiner).empty();
}

void refuse_endless_nesting() {
    std::string level = os::pack(combine::make(combine::Op::Front, {combine::Combiner{}}));
    level.resize(3 + sizeof(uint64_t));  // up to the count of its children
    std::string bytes;
    for (int depth = 0; depth < 200'000; ++depth) bytes += level;
    require(!os::unpack<combine::Combiner>(bytes), "endless nesting was accepted");
}

void fuzz_cache(Fuzzer& fuzzer) {
    const testing::TemporaryFolder folder;
    const std::string path = folder.path() + "/key";
    const os::Command command{.program = "filter", .directory = folder.path()};
    synth::Cache(folder.path()).store("key", command, {"value", {folder.path() + "/a", folder.path() + "/b"}});
    const std::string entry = os::read_file(path).value_or("");
    const os::Fd file(open(path.c_str(), O_WRONLY | O_CLOEXEC));
    const auto is_found = [&](std::string_view bytes) {
        os::write_all_at(file.get(), bytes, 0);
        require(ftruncate(file.get(), std::ssize(bytes)) == 0, "can't write an entry");
        return synth::Cache(folder.path()).find("key", command).has_value();
    };
    const std::string checksum = entry.substr(0, os::digest("").size());
    fuzzer.run("cache entries", {entry.substr(checksum.size())}, [&](std::string_view view) {
        const std::string record(view);
        require(is_found(checksum + record) == (checksum + record == entry), "a damaged entry was used");
        return is_found(os::digest("key" + record) + record);
    });
}

template <class Value>
void fuzz_messages(Fuzzer& fuzzer, const char* name, const std::vector<Value>& values) {
    Texts bodies;
    for (const Value& value : values) {
        const std::string bytes = exec::encode(value);
        bodies.push_back(bytes.substr(0, bytes.size() - sizeof(uint64_t)));
    }
    const auto is_decoded = [](const std::string& bytes) {
        try {
            require(exec::encode(exec::decode<Value>(bytes)) == bytes, "a message changes when encoded");
            return true;
        } catch (const os::Error&) {
            return false;
        }
    };
    fuzzer.run(name, bodies, [&](std::string_view body) {
        const uint64_t checksum = XXH3_64bits_withSeed(body.data(), body.size(), kMessageFormat);
        require(!is_decoded(std::string(body) + os::pack(~checksum)), "a wrong checksum was accepted");
        return is_decoded(std::string(body) + os::pack(checksum));
    });
}

std::vector<exec::Message> sample_messages() {
    const exec::Piece piece{.spans = {{.literal = "text\n"}, {.blob = 7, .size = 90, .file = exec::FileName{"/in"}}}};
    const exec::StageSpec stage{.filter = {"/bin/sort", {"sort", "-r"}, {"A=1"}, "/"}, .law = sample_law()};
    return {exec::OpenJob{1, {stage}, true, {{.path = "/patterns", .content = piece.spans[0]}}},
            exec::TaskRequest{1, 2, "run", {"fields", piece.spans}},
            exec::TaskReply{1, 2, {.why = {Fault::Status, "2"}}, {"fields", piece.spans}, {.stages = {1}}, {{"/in"}}},
            exec::Chunk{1, "bytes"}, exec::Usage{}};
}

}  // namespace
}  // namespace kq

int main(int argc, char** argv) {
    using namespace kq;
    Fuzzer fuzzer(argc > 1 ? std::stoi(argv[1]) : 3000, argc > 2 ? std::stoull(argv[2]) : 1);
    fuzzer.run("combiners", kCombiners, accepts_combiner);
    fuzzer.run("sizes", {"4096", "48K", "1.5G", "64MiB", "1024P"}, accepts_size);
    fuzzer.run("settings", {"\xEF\xBB\xBFjobs = 4\r\n# site\nscratch = '/a b' # fast\nprogress=off\nmemory = \"2G\""},
               accepts_settings);
    fuzzer.run("requests", {"p0,9:/bin/sorta0,4:sortv0,3:A=1c0,1:/s12,4:a.shd0,2:/xf3,4:a.sht1,2:lsu0,0:"},
               accepts_request);
    fuzzer.run("laws", {os::pack(sample_law())}, accepts_law);
    refuse_endless_nesting();
    fuzz_cache(fuzzer);
    fuzz_messages(fuzzer, "messages", sample_messages());
    fuzz_messages<exec::Greeting>(fuzzer, "greetings", {{.host = "n1", .trouble = "no scratch"}});
}
