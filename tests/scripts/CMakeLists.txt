find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_executable(latch latch.c)

set(launch "mpirun -np 3 --oversubscribe")
set(compare ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/compare.py --kq $<TARGET_FILE:kq-mpi>)
add_test(NAME scripts COMMAND ${compare})
add_test(NAME scripts_on_3_ranks COMMAND ${compare} --every 7 --launch ${launch})

set(tool ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/tool_test.py)
set(programs PROGRAM=$<TARGET_FILE:kq-mpi> LATCH=$<TARGET_FILE:latch>)
add_test(NAME tool COMMAND ${CMAKE_COMMAND} -E env ${programs} ${tool})
add_test(NAME tool_on_3_ranks COMMAND ${CMAKE_COMMAND} -E env ${programs} LAUNCH=${launch} ${tool} Refusals Records)

set_tests_properties(scripts scripts_on_3_ranks tool tool_on_3_ranks PROPERTIES TIMEOUT 900)
