find_package(CLI11 REQUIRED)

add_library(kq_words STATIC words.cpp)
target_link_libraries(kq_words PUBLIC kq_reason)

file(GLOB programs RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} kq_*.cpp)
kq_room(cli EXCEPT words.cpp ${programs} USES kq_ahead kq_launch kq_words CLI11::CLI11 nlohmann_json::nlohmann_json)
set_source_files_properties(options.cpp PROPERTIES COMPILE_DEFINITIONS KQ_VERSION="${PROJECT_VERSION}")
# These run once, and optimizing their templates takes long.
set_source_files_properties(options.cpp report.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_executable(kq-mpi kq_mpi.cpp)
target_link_libraries(kq-mpi PRIVATE kq_cli)

include(kq_synth.cmake)
