#include "tests/shell/harness.hpp"

namespace kq::shell {
namespace {

struct Case {
    const char* name;
    const char* script;
};

const Case kCases[] = {
    {"environment", "env | sort; export -p; cat big | awk 'END {for (v in ENVIRON) print v}' | sort"},
    {"process_environment", "tr -s '\\0' '\\n' < /proc/$$/environ"},
    {"descriptors", "ls /proc/$$/fd > list; cat list; ls /proc/self/fd < big"},
    {"nested_descriptors", "bash -c 'ls /proc/$$/fd; env | sort' < big; env bash -c 'ls /proc/$$/fd; env | sort'"},
    {"nested_shebang", "printf '#!/usr/bin/env bash\\necho $0 $_ $1; env | sort' > s; chmod +x s; ./s 1"},
    {"own_place", "echo $0 $LINENO ${BASH_SOURCE[0]}\nsort big |\n tail -n 1\nwc -l big; echo $LINENO $_"},
    {"trace", "set -x; f() { sort -u \"$1\"; }; x=$(f small); wc -l < big; declare -f f"},
    {"statuses", "cat big | grep x | wc -l; echo ${PIPESTATUS[*]}; set -o pipefail; grep x big | cat; echo $?"},
    {"closed_pipe", "cat big big big big | head -n 1; echo ${PIPESTATUS[*]}"},
    {"ignored_signals", "trap '' PIPE USR1 CHLD; trap : USR2; grep -E 'Sig(Ign|Blk)' /proc/self/status - < big"},
    {"missing_program", "./nothing big; echo $?; nothing < big; echo $?"},
    {"not_executable", "chmod -x small; ./small big; echo $?; /usr big; echo $?"},
    {"no_shebang", "echo 'echo $0; wc -l $1' > s; chmod +x s; ./s big; cat big | ./s"},
    {"missing_interpreter", "echo '#!/no/such' > s; chmod +x s; ./s big; echo $?"},
    {"argument_too_long", "x=$(cat big big); cat big \"$x\"; echo $?"},
    {"failed_exec", "shopt -s execfail; trap 'echo trapped' USR1\nexec ./nothing big\nkill -USR1 $$; echo $?"},
    {"exec_in_place", "(exec wc -l big); (wc -c big); exec grep -c x big"},
    {"closed_descriptors", "cat big >&-; echo $?; wc -l big <&-; wc -l big nothing 2>&-; wc -l big <&- >&- 2>&-"},
    {"offsets", "{ head -n 1; read -r x; echo $x; wc -l; } < big"},
    {"extra_descriptors", "exec 3< small 63> out; cat big /dev/fd/3 | tail -n 2; sort <(tail -n 1 big) small"},
    {"limits_and_mask", "ulimit -n 30; umask 077; cp big copy; stat -c %a copy; bash -c 'ulimit -n' < big"},
    {"deleted_directory", "p=$PWD; mkdir d; cd d; rmdir ../d; wc -l < $p/big"},
    {"fifos", "mkfifo a b; sort big > a & sort -r big > b & paste a b | tail -n 1; wait; rm a b"},
    {"coprocess", "coproc sed -u s/a/b/; echo a >&${COPROC[1]}; read -r x <&${COPROC[0]}; echo $x"},
    {"last_pipe", "shopt -s lastpipe; sort big | tail -n 1 | read -r x; echo $x"},
    {"killed_by_signal", "wc -l big; kill -TERM $$"},
    {"syntax_error", "wc -l big\nif then"},
};

class Transparency : public ShellTest, public testing::WithParamInterface<Case> {
protected:
    void expect_bash(const Names& arguments, const std::function<void(Pipeline&)>& handler) {
        const Result want = run_plain_bash(arguments);
        const Result got = run_arguments(arguments, handler);
        EXPECT_EQ(got.output, want.output);
        EXPECT_EQ(got.errors, want.errors);
        EXPECT_EQ(got.status, want.status);
    }
};

TEST_P(Transparency, ReleasedCommandsGiveBashsResult) {
    write("script.sh", GetParam().script);
    expect_bash({"script.sh"}, release_all);
    expect_bash({"-c", GetParam().script, "name"}, release_all);
}

TEST_P(Transparency, CommandsRunAsChildrenGiveBashsResult) {
    write("script.sh", GetParam().script);
    options.environment.emplace_back("LD_PRELOAD=libm.so.6");
    options.environment.emplace_back("LAST=1");
    expect_bash({"script.sh"}, run_as_children);
}

INSTANTIATE_TEST_SUITE_P(Scripts, Transparency, testing::ValuesIn(kCases),
                         [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace kq::shell
