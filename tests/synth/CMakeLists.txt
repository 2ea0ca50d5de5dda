kq_test(synth kq_synth kq_words)
add_test(NAME kq-synth COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/program-test $<TARGET_FILE:kq-synth>)
