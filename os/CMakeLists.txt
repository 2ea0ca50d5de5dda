kq_layer(os USES fmt::fmt spdlog::spdlog PkgConfig::seccomp PkgConfig::xxhash Threads::Threads)
