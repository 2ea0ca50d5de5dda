kq_room(reason USES kq_os)
