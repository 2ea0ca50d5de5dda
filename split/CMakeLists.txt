kq_layer(split USES kq_os)
