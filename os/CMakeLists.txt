# Before version 2.34, the C library keeps its timers in librt.
kq_layer(os USES fmt::fmt spdlog::spdlog PkgConfig::seccomp PkgConfig::xxhash Threads::Threads rt)
