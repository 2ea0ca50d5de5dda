kq_test(os kq_os)
