# The parsers are compiled again here, because the libraries have no sanitizers.
set(parsers cli/settings.cpp cli/size.cpp combine/combiner.cpp mpi-exec/message.cpp shell/request.cpp synth/cache.cpp)
list(TRANSFORM parsers PREPEND ${PROJECT_SOURCE_DIR}/)
add_executable(parsers_test parsers_test.cpp ${parsers})
# The three checks left out instrument every member access, which makes templates slow to compile.
set(sanitizers -fsanitize=address,undefined -fno-sanitize=vptr,null,alignment -fno-sanitize-recover=all)
target_compile_options(parsers_test PRIVATE -O0 ${sanitizers})
target_compile_definitions(parsers_test PRIVATE _GLIBCXX_ASSERTIONS)
target_link_options(parsers_test PRIVATE ${sanitizers})
target_link_libraries(parsers_test PRIVATE kq_os cereal::cereal)
add_test(NAME parsers COMMAND parsers_test)
# The leak check needs ptrace, which containers often forbid.
set_tests_properties(parsers PROPERTIES TIMEOUT 600
                     ENVIRONMENT ASAN_OPTIONS=max_allocation_size_mb=16:detect_leaks=0)
