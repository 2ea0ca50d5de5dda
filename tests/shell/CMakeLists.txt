kq_test(shell kq_shell)
