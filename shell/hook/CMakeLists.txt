# Loaded into bash, so it needs nothing but libc, and is bound at once: lazy binding would be paid again in each fork.
set(CMAKE_CXX_IMPLICIT_LINK_LIBRARIES "")
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(kq_hook MODULE ${sources})
set_target_properties(kq_hook PROPERTIES LINKER_LANGUAGE C CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(kq_hook PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(kq_hook PRIVATE -fno-exceptions -fno-rtti -fno-threadsafe-statics -fno-sanitize=all)
target_link_options(kq_hook PRIVATE -fno-sanitize=all -s LINKER:-z,now,-z,defs,--as-needed)
target_link_libraries(kq_hook PRIVATE ${CMAKE_DL_LIBS})
