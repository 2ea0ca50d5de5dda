kq_test(cli kq_cli GTest::gmock)
