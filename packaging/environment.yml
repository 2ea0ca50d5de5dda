# All that it takes to build and run kq-mpi without root. docs/install.md has the commands.
name: kq-mpi
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gcc=14
  - gxx=14
  # The C library and kernel headers of RHEL 8, so that the programs run there and on anything newer.
  - sysroot_linux-64=2.28
  - cmake>=3.20
  - ninja
  - pkg-config
  - openmpi=5
  - libboost-devel
  - libboost-mpi
  - cereal
  - cli11<2.6  # from 2.6 on, CLI/App.hpp lacks IsMember
  - fmt<12.2  # the code expects fmt::format in fmt/core.h
  - spdlog>=1.12  # older builds carry a copy of fmt
  - nlohmann_json
  - xxhash
  - isa-l
  - zlib
  - bzip2
  - libseccomp
  - go-shfmt>=3.6
