# The three checks left out instrument every member access, which makes templates slow to compile.
set(sanitizers -fsanitize=address,undefined -fno-sanitize=vptr,null,alignment -fno-sanitize-recover=all)
add_compile_options(-O0 ${sanitizers})
add_compile_definitions(_GLIBCXX_ASSERTIONS)
add_link_options(${sanitizers})

# The parsers are compiled again here, because the libraries have no sanitizers.
set(parsers cli/settings.cpp cli/size.cpp combine/combiner.cpp mpi-exec/cluster/message.cpp shell/request.cpp synth/cache.cpp)
list(TRANSFORM parsers PREPEND ${PROJECT_SOURCE_DIR}/)
add_executable(parsers_test parsers_test.cpp ${parsers})
target_link_libraries(parsers_test PRIVATE kq_combine cereal::cereal)
add_test(NAME parsers COMMAND parsers_test)

# So are the readers: always as one file, which is quickest, and unseen by clang-tidy, which has read them once.
file(GLOB_RECURSE readers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/reading/*.cpp)
add_library(sanitized_readers OBJECT ${readers})
set_target_properties(sanitized_readers PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(sanitized_readers PUBLIC kq_combine nlohmann_json::nlohmann_json)
add_executable(readers_test readers_test.cpp)
target_link_libraries(readers_test PRIVATE sanitized_readers)
add_test(NAME readers COMMAND readers_test)

# And so is the code for compressed files.
file(GLOB containers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/split/compressed/*.cpp)
add_library(sanitized_containers OBJECT ${containers})
set_target_properties(sanitized_containers PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 EXPORT_COMPILE_COMMANDS OFF)
target_link_libraries(sanitized_containers PUBLIC kq_split)
add_executable(containers_test containers_test.cpp)
target_link_libraries(containers_test PRIVATE sanitized_containers)
add_test(NAME containers COMMAND containers_test)

# The leak check needs ptrace, which containers often forbid.
set_tests_properties(parsers readers containers PROPERTIES TIMEOUT 600
                     ENVIRONMENT ASAN_OPTIONS=max_allocation_size_mb=16:detect_leaks=0)
