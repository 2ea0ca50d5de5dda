kq_test(reading kq_reading)

add_executable(marked_filter marked_filter.c)
add_dependencies(reading_test marked_filter)
target_compile_definitions(reading_test PRIVATE MARKED_FILTER="$<TARGET_FILE:marked_filter>")
