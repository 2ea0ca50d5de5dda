kq_room(plan USES kq_synth kq_split)
