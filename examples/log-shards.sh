#!/usr/bin/env bash
# A summary of an access log that is kept in gzipped shards. Usage: log-shards.sh FOLDER
# To make some: mkdir logs; ./make-data log 2000000 | split -d -l 100000 --filter='gzip >$FILE.gz' - logs/
cd "$1" || exit

echo 'Server errors in each shard:'
zgrep -c '" 5[0-9][0-9] ' ./*.gz

zcat ./*.gz | awk '$9 == 404 { print $7 }' | sed 's/?.*//' | sort -u -o missing.txt
echo "Missing pages, listed in missing.txt: $(wc -l <missing.txt)"

echo 'Busiest visitors:'
zcat ./*.gz | cut -d ' ' -f 1 | sort | uniq -c | sort -rn | head -n 5
