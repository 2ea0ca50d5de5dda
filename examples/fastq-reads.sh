#!/usr/bin/env bash
# Statistics of sequencing reads in a FASTQ file, which has four lines for each read. Usage: fastq-reads.sh FASTQ
reads=$1

echo "Reads with an unknown base: $(awk 'NR % 4 == 2' "$reads" | grep -c N)"

echo 'Most common barcodes (the first six bases):'
paste - - - - <"$reads" | cut -f 2 | cut -c 1-6 | sort | uniq -c | sort -rn | head -n 5
