find_package(BZip2 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(isal REQUIRED IMPORTED_TARGET GLOBAL libisal)
kq_room(split SUBFOLDERS compressed USES kq_os BZip2::BZip2 PkgConfig::isal ZLIB::ZLIB)
