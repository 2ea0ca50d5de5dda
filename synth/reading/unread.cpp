#include "synth/reading/readers.hpp"

namespace kq::synth::reading {
namespace {
[[noreturn]] void unread() {
    throw Veto("runs a program in a language that is not read");
}
}  // namespace
void read_perl(const Invocation&, Findings&) {
    unread();
}
void read_python(const Invocation&, Findings&) {
    unread();
}
void read_ruby(const Invocation&, Findings&) {
    unread();
}
void read_node(const Invocation&, Findings&) {
    unread();
}
void read_shell(const Invocation&, Findings&) {
    unread();
}
}  // namespace kq::synth::reading
