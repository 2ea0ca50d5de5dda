kq_room(reading SUBFOLDERS awk perl python sed shell USES kq_combine nlohmann_json::nlohmann_json)
# Reading a program takes microseconds, and optimizing this much code takes a minute.
target_compile_options(kq_reading PRIVATE -O0)
