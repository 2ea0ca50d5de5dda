kq_test(exec kq_exec kq_words)

find_program(MPIRUN mpirun REQUIRED)
foreach(ranks 1 2 3 5)
    add_test(NAME exec-on-${ranks}-ranks
             COMMAND ${MPIRUN} -np ${ranks} --oversubscribe --bind-to none $<TARGET_FILE:exec_test> --gtest_brief=1
                     --gtest_filter=Job.*)
    set_tests_properties(exec-on-${ranks}-ranks PROPERTIES TIMEOUT 600
                         ENVIRONMENT "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
endforeach()
