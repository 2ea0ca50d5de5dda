kq_room(ahead USES kq_takeover)
