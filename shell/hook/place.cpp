// Bash exports its symbols for loadable builtins. Any of them may be missing, and then less is known.

#include <dlfcn.h>

#include <climits>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

/// The start of bash's SHELL_VAR.
struct Variable {
    const char* name;
    void* value;
};

int (*executing_line_number)() = nullptr;
const char* (*get_name_for_error)() = nullptr;
Variable* (*find_variable)(const char*) = nullptr;
const char* (*array_reference)(void*, intmax_t) = nullptr;
const int* subshell_level = nullptr;
const int* loop_level = nullptr;
const int* subshell_kind = nullptr;
const char** command_text = nullptr;    // of -c
const char** command_source = nullptr;  // $BASH_COMMAND: the command before its expansion

constexpr int kMostFrames = 64;
constexpr int kMostDirectories = 32;

const char* outer_records = nullptr;
char* directories[kMostDirectories];  // the first ones, since scripts source their libraries early
int directory_count = 0;

template <class Pointer>
void look_up(Pointer& pointer, const char* name) {
    pointer = reinterpret_cast<Pointer>(dlsym(RTLD_DEFAULT, name));
}

const char* or_empty(const char* text) {
    return text != nullptr ? text : "";
}

int current_line() {
    return executing_line_number != nullptr ? executing_line_number() : 0;
}

const char* current_source() {
    return get_name_for_error != nullptr ? or_empty(get_name_for_error()) : "";
}

/// Only for the arrays that bash keeps itself, which a script can neither unset nor turn into anything else.
const char* element(const char* array, int index) {
    if (find_variable == nullptr || array_reference == nullptr) return nullptr;
    const Variable* variable = find_variable(array);
    return variable != nullptr && variable->value != nullptr ? array_reference(variable->value, index) : nullptr;
}

/// Bash's versions have different names for the source of a function that -c defined.
bool names_command_text(const char* source) {
    return *source == '\0' || strcmp(source, "environment") == 0 || strcmp(source, "main") == 0;
}

void record_frame(Text& records, const char* source, long line) {
    const char* text = command_text != nullptr ? *command_text : nullptr;
    if (text == nullptr || !names_command_text(source)) {
        records.record(Field::FileFrame, source, line);
    } else if (strstr(text, "kq:") != nullptr) {
        records.record(Field::TextFrame, text, line);
    }
}

/// FNV-1a.
uint64_t mix(uint64_t hash, const char* text) {
    for (; *text != '\0'; ++text) hash = (hash ^ static_cast<unsigned char>(*text)) * 0x100000001b3;
    return hash;
}

}  // namespace

void find_bash_symbols(const char* outer) {
    look_up(executing_line_number, "executing_line_number");
    look_up(get_name_for_error, "get_name_for_error");
    look_up(find_variable, "find_variable");
    look_up(array_reference, "array_reference");
    look_up(subshell_level, "subshell_level");
    look_up(loop_level, "loop_level");
    look_up(subshell_kind, "subshell_environment");
    look_up(command_text, "command_execution_string");
    look_up(command_source, "the_printed_command_except_trap");
    outer_records = strdup(outer);
}

void remember_directory() {
    char path[PATH_MAX];
    if (directory_count == kMostDirectories || getcwd(path, sizeof path) == nullptr) return;
    for (int i = 0; i < directory_count; ++i) {
        if (strcmp(directories[i], path) == 0) return;
    }
    if (char* copy = strdup(path)) directories[directory_count++] = copy;
}

uint64_t statement_key() {
    const uint64_t hash = mix(0xcbf29ce484222325 + current_line(), current_source());
    return command_source != nullptr ? mix(hash, or_empty(*command_source)) : hash;
}

uint64_t site_key(const Call& call) {
    const uint64_t hash = mix(statement_key(), call.path);
    return hash ^ hash >> 32;
}

int loop_depth() {
    return loop_level != nullptr ? *loop_level : 0;
}

bool is_substitution() {
    constexpr int kCommandSubstitution = 4;  // SUBSHELL_COMSUB
    return subshell_kind != nullptr && (*subshell_kind & kCommandSubstitution) != 0;
}

void record_source(Text& records) {
    records.record(Field::Source, current_source(), current_line());
}

void record_frames(Text& records) {
    record_frame(records, or_empty(element("BASH_SOURCE", 0)), current_line());
    for (int depth = 1; depth < kMostFrames; ++depth) {
        const long line = strtol(or_empty(element("BASH_LINENO", depth - 1)), nullptr, 10);
        if (line <= 0) break;
        record_frame(records, or_empty(element("BASH_SOURCE", depth)), line);
    }
    if (subshell_level == nullptr || *subshell_level > 0) records.record(Field::Subshell, "");
    remember_directory();
    for (int i = 0; i < directory_count; ++i) records.record(Field::PastDirectory, directories[i]);
    records.append(or_empty(outer_records));
}

}  // namespace kq::hook
