kq_room(split USES kq_os)
