// as-linux VERSION COMMAND...: runs a command under a filter that refuses what that kernel lacks.
//   4.18   no user notification, pidfd, close_range, clone3, openat2 or faccessat2
//   5.8    a listener that can't add descriptors. close_range stays, as where a vendor has added it.
#include <seccomp.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <string_view>

#include "os/linux_abi.hpp"

namespace {

namespace linux_abi = kq::os::linux_abi;

scmp_arg_cmp has_bits(unsigned argument, uint64_t bits) {
    return {argument, SCMP_CMP_MASKED_EQ, bits, bits};
}

bool refuse(scmp_filter_ctx rules, int error, int call, const scmp_arg_cmp& condition) {
    return seccomp_rule_add_array(rules, SCMP_ACT_ERRNO(error), call, 1, &condition) == 0;
}

bool refuse_since_4_18(scmp_filter_ctx rules) {
    for (const char* name :
         {"pidfd_open", "pidfd_getfd", "pidfd_send_signal", "close_range", "clone3", "openat2", "faccessat2"}) {
        if (seccomp_rule_add(rules, SCMP_ACT_ERRNO(ENOSYS), seccomp_syscall_resolve_name(name), 0) != 0) return false;
    }
    return refuse(rules, EINVAL, SCMP_SYS(seccomp), has_bits(1, linux_abi::kNewListener)) &&
           refuse(rules, EINVAL, SCMP_SYS(clone), has_bits(0, linux_abi::kClonePidfd));
}

bool refuse_since_5_8(scmp_filter_ctx rules) {
    return refuse(rules, EINVAL, SCMP_SYS(ioctl), {1, SCMP_CMP_MASKED_EQ, 0xffffffff, linux_abi::kAddDescriptor});
}

}  // namespace

int main(int argc, char** argv) {
    const std::string_view version = argc > 2 ? argv[1] : "";
    if (version != "4.18" && version != "5.8") {
        fputs("usage: as-linux 4.18|5.8 COMMAND...\n", stderr);
        return 2;
    }
    scmp_filter_ctx rules = seccomp_init(SCMP_ACT_ALLOW);
    if (!(version == "4.18" ? refuse_since_4_18(rules) : refuse_since_5_8(rules)) || seccomp_load(rules) != 0) {
        fputs("as-linux: can't install the filter\n", stderr);
        return 1;
    }
    execvp(argv[2], argv + 2);
    perror(argv[2]);
    return 127;
}
