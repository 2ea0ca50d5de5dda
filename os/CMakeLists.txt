# Before version 2.34, the C library keeps its timers in librt.
kq_room(os USES cereal::cereal fmt::fmt spdlog::spdlog PkgConfig::seccomp PkgConfig::xxhash Threads::Threads rt)
