foreach(test examples demo install)
    add_test(NAME ${test} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${test}-test ${PROJECT_BINARY_DIR})
    set_tests_properties(${test} PROPERTIES TIMEOUT 300)
endforeach()
