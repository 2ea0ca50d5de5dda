kq_test(launch kq_cli)
