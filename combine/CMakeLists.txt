kq_layer(combine USES kq_os)
