find_package(CLI11 REQUIRED)
add_executable(kq-synth kq_synth.cpp)
target_compile_definitions(kq-synth PRIVATE KQ_VERSION="${PROJECT_VERSION}")
# CLI11's header takes long to optimize, and nothing here is hot.
target_compile_options(kq-synth PRIVATE -O0)
target_link_libraries(kq-synth PRIVATE kq_synth kq_words CLI11::CLI11 nlohmann_json::nlohmann_json)
