#!/usr/bin/env bash
# The most frequent words of a text. Usage: word-frequencies.sh TEXT [HOW-MANY]
tr -cs '[:alpha:]' '\n' <"$1" | tr '[:upper:]' '[:lower:]' | sort | uniq -c | sort -rn | head -n "${2:-10}"
