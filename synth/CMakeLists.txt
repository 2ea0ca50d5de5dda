kq_room(synth USES kq_split kq_combine kq_reading PkgConfig::xxhash Threads::Threads)
