kq_room(combine USES kq_reason kq_split)
