kq_test(takeover kq_takeover)
target_sources(takeover_test PRIVATE ../shell/harness.cpp)
