kq_room(synth SUBFOLDERS files USES kq_split kq_combine kq_reading PkgConfig::xxhash Threads::Threads)
