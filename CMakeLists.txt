cmake_minimum_required(VERSION 3.20)
project(kq-mpi VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Runs a bash script with its text pipelines spread over a cluster")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(BUILD_TESTING "Build the tests" ON)
option(KQ_WERROR "Treat compiler warnings as errors" OFF)
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers $<$<BOOL:${KQ_WERROR}>:-Werror>)

if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW)  # find Boost by its own package files
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(spdlog REQUIRED)
find_package(fmt REQUIRED)
find_package(cereal REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(BZip2 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(isal REQUIRED IMPORTED_TARGET libisal)
pkg_check_modules(seccomp REQUIRED IMPORTED_TARGET libseccomp>=2.5)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

# One static library, kq_NAME, from the .cpp files directly in the current folder and in SUBFOLDERS.
function(kq_room name)
    cmake_parse_arguments(room "" "" "SUBFOLDERS;EXCEPT;USES" ${ARGN})
    list(TRANSFORM room_SUBFOLDERS APPEND "/*.cpp")
    file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp ${room_SUBFOLDERS})
    list(REMOVE_ITEM sources "" ${room_EXCEPT})
    add_library(kq_${name} STATIC ${sources})
    target_include_directories(kq_${name} PUBLIC ${PROJECT_SOURCE_DIR})
    target_link_libraries(kq_${name} PUBLIC ${room_USES})
endfunction()

foreach(room os reason split combine reading synth plan mpi-exec shell takeover ahead launch cli)
    add_subdirectory(${room})
endforeach()

include(cmake/install.cmake)

if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
endif()
