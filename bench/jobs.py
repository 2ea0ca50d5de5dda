"""The workloads, each beside what an expert would write with GNU parallel."""
from dataclasses import dataclass

SPREAD = 'spread() { parallel --will-cite --tmpdir . --keep-order --pipepart --block -1 -a "$@"; }\n'
ADD_COUNTS = "awk '{ total[substr($0, 9)] += $1 } END { for (key in total) printf \"%7d %s\\n\", total[key], key }'"


@dataclass
class Workload:
    script: str
    by_hand: str


WORKLOADS = {
    "word-counts": Workload(
        r"tr -cs 'A-Za-z' '\n' <$D/book.txt | tr A-Z a-z | sort | uniq -c | sort -rn",
        # A piece that starts with a digit yields an empty word.
        rf"""spread $D/book.txt "tr -cs 'A-Za-z' '\n' | tr A-Z a-z | sort | uniq -c" | grep -v ' $' """
        f"| {ADD_COUNTS} | sort -rn"),
    "busiest-pages": Workload(
        "cut -d' ' -f7 $D/requests.log | sort | uniq -c | sort -rn | head",
        f"""spread $D/requests.log "cut -d' ' -f7 | sort | uniq -c" | {ADD_COUNTS} | sort -rn | head"""),
    "units-by-shop": Workload(
        "awk -F, '{ sum[$2] += $4 } END { for (s in sum) print s, sum[s] }' $D/orders.csv | sort",
        r"""spread $D/orders.csv "awk -F, '{ sum[\$2] += \$4 } END { for (s in sum) """
        r"""printf \"%s %.0f\n\", s, sum[s] }'" | awk '{ sum[$1] += $2 } END { for (s in sum) print s, sum[s] }' """
        "| sort"),
    "highest-readings": Workload(
        "sort -t, -k3,3nr $D/readings.csv | head -n 20",
        """spread $D/readings.csv "sort -t, -k3,3nr | head -n 20" | sort -t, -k3,3nr | head -n 20"""),
    "sort": Workload(
        "sort $D/readings.csv",
        "runs=$(spread $D/readings.csv --files sort); sort -m $runs; rm $runs"),
    "rewrite": Workload(
        r"sed -E 's/([A-Z][a-z]+) (of|and) /\2 \1 /g' $D/book.txt",
        r"""spread $D/book.txt "sed -E 's/([A-Z][a-z]+) (of|and) /\2 \1 /g'" """),
    "failed-requests": Workload(
        "grep ' 503 ' $D/requests.log | cut -d' ' -f1",
        """spread $D/requests.log "grep ' 503 ' | cut -d' ' -f1" """),
}

# One of each way that data moves: not at all, up a tree, and all to all.
SCALING = ("rewrite", "word-counts", "sort")
