kq_room(launch USES kq_os)
