kq_test(combine kq_combine rapidcheck)
