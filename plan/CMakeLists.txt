kq_layer(plan USES kq_synth kq_split)
