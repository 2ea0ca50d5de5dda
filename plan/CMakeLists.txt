kq_room(plan USES kq_combine)
