#!/usr/bin/env bash
# Totals from a CSV file with the header date,region,product,units,cents. Usage: sales-csv.sh CSV
csv=$1

echo 'Units by product:'
awk -F , 'NR > 1 { units[$3] += $4 } END { for (product in units) print product, units[product] }' "$csv" | sort

echo 'Largest sales:'
head -n 1 "$csv"
tail -n +2 "$csv" | sort -t , -k 5,5nr | head -n 3
