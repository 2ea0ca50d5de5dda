kq_test(os kq_os)

foreach(program as_linux careful_reader spawn_cost)
    string(REPLACE _ - name ${program})
    add_executable(${name} programs/${program}.cpp)
    target_link_libraries(${name} PRIVATE kq_os)
endforeach()
add_dependencies(os_test as-linux careful-reader)
target_compile_definitions(os_test PRIVATE KQ_CAREFUL_READER="$<TARGET_FILE:careful-reader>")

# The same tests on kernels where the sandbox has to trace.
foreach(version 4.18 5.8)
    add_test(NAME os_on_linux_${version} COMMAND as-linux ${version} $<TARGET_FILE:os_test> --gtest_brief=1)
    set_tests_properties(os_on_linux_${version} PROPERTIES TIMEOUT 600 ENVIRONMENT "EXPECTED_SANDBOX=seccomp trace")
endforeach()

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME scripts_on_linux_4.18
         COMMAND as-linux 4.18 ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/tests/scripts/compare.py
                 --kq $<TARGET_FILE:kq-mpi> --every 3 effects inputs everyday)
set_tests_properties(scripts_on_linux_4.18 PROPERTIES TIMEOUT 900)
