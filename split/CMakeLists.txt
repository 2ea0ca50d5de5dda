kq_room(split SUBFOLDERS compressed USES kq_os BZip2::BZip2 PkgConfig::isal ZLIB::ZLIB)
