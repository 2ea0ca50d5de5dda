find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_executable(print_readings print_readings.cpp)
target_compile_options(print_readings PRIVATE -O0)
target_link_libraries(print_readings PRIVATE kq_reading)

add_test(NAME reading_fuzz COMMAND ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/fuzz.py
         --reader $<TARGET_FILE:print_readings>)
set_tests_properties(reading_fuzz PROPERTIES TIMEOUT 600)
