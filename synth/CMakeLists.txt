add_subdirectory(reading)
kq_layer(synth USES kq_split kq_combine kq_reading PkgConfig::xxhash Threads::Threads)
