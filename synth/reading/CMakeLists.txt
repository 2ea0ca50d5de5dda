kq_layer(reading SUBFOLDERS awk perl python sed shell USES kq_os nlohmann_json::nlohmann_json)
