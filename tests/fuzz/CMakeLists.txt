if(NOT TARGET kq-mpi)
    return()
endif()

add_executable(sly sly.c)

set(kq --kq $<TARGET_FILE:kq-mpi>)
add_test(NAME fuzz COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/fuzz.py ${kq} --count 100 --pool 16 --min-share 30 --keep ${PROJECT_BINARY_DIR}/fuzz)
add_test(NAME fuzz-tools COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/fuzz.py ${kq} --tools --count 60 --pool 14 --batch 10 --min-share 30 --keep ${PROJECT_BINARY_DIR}/fuzz-tools)
add_test(NAME fuzz-stored COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/fuzz.py ${kq} --stored --count 60 --pool 6 --batch 10 --min-share 30 --keep ${PROJECT_BINARY_DIR}/fuzz-stored)
add_test(NAME fuzz-loops COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/loops.py ${kq} --count 20 --min-share 30 --keep ${PROJECT_BINARY_DIR}/fuzz-loops)
add_test(NAME traps COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/traps.py ${kq} --sly $<TARGET_FILE:sly>)
set_tests_properties(fuzz fuzz-tools fuzz-stored fuzz-loops traps PROPERTIES TIMEOUT 600 ENVIRONMENT PYTHONDONTWRITEBYTECODE=1)
