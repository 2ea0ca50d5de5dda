kq_test(cli kq_cli)
