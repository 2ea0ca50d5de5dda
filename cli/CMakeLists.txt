include(kq_synth.cmake)
