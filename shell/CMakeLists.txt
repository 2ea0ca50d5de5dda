add_subdirectory(hook)
kq_room(shell USES kq_reason nlohmann_json::nlohmann_json)

# The hook travels inside the program, so that an install is one relocatable file.
set(hook_file ${CMAKE_CURRENT_BINARY_DIR}/hook/libkq_hook.so)
set_target_properties(kq_hook PROPERTIES LIBRARY_OUTPUT_DIRECTORY $<1:${CMAKE_CURRENT_BINARY_DIR}/hook>)
add_dependencies(kq_shell kq_hook)
configure_file(hook_image.c.in hook_image.c @ONLY)
target_sources(kq_shell PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/hook_image.c)
# A compiler cache doesn't see what the assembler includes, so this one file is compiled without it.
set_target_properties(kq_shell PROPERTIES C_COMPILER_LAUNCHER "")
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/hook_image.c PROPERTIES OBJECT_DEPENDS ${hook_file}
                            SKIP_UNITY_BUILD_INCLUSION ON)
