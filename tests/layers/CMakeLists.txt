add_test(NAME layers COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-includes ${PROJECT_SOURCE_DIR})
add_test(NAME layers-checker COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-includes-test)
