#!/usr/bin/env bash
# A digest of each shard of an access log, with a program that no split could serve. Usage: per-file.sh FOLDER
# To make some: mkdir logs; ./make-data log 2000000 | split -d -l 20000 --filter='gzip >$FILE.gz' - logs/
for shard in "$1"/*.gz; do
    # The longest run of requests without an error.
    streak=$(zcat "$shard" | awk '{ run = $9 >= 400 ? 0 : run + 1; if (run > best) best = run } END { print best }')
    echo "$(basename "$shard" .gz): $streak"
done
