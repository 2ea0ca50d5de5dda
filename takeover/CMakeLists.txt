kq_room(takeover USES kq_exec kq_shell kq_synth)
