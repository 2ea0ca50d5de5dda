#!/usr/bin/env bash
# A summary of a web server's access log in the Common Log Format. Usage: web-logs.sh LOG
log=$1

echo "Requests: $(wc -l <"$log")"
echo "Visitors: $(cut -d ' ' -f 1 "$log" | sort -u | wc -l)"
echo "Server errors: $(grep -c '" 5[0-9][0-9] ' "$log")"

echo 'Most requested pages:'
awk '$9 == 200 { print $7 }' "$log" | sed 's/?.*//' | sort | uniq -c | sort -rn | head -n 5
