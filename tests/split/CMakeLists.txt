kq_test(split kq_split)
