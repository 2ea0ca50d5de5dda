kq_test(memory kq_plan)

add_test(NAME memory_limit COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/limit-test $<TARGET_FILE:kq-mpi>)
set_tests_properties(memory_limit PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77)
