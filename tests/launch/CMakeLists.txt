kq_test(launch kq_launch)
