repo:
  namespace: kq_mpi
