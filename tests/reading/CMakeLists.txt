kq_test(reading kq_reading)
