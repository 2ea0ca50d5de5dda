"""One command of each installed tool, beside what an expert would write with GNU parallel."""
from dataclasses import dataclass


@dataclass
class ToolJob:
    script: str
    by_hand: str = ""  # empty if GNU parallel can't give bash's bytes
    target: float = 0  # the least speed-up of a warm run


JQ = "jq -c 'select(.status == 200) | {id, user, ms: .took.ms}'"
DATAMASH = "datamash -g 1 sum 2 mean 3"

TOOL_JOBS = {
    "seqtk": ToolJob(
        "seqtk seq -a $D/reads.fastq",
        # A quality line may start with @, but not with @read.
        "spread $D/reads.fastq --recend '\\n' --recstart @read seqtk seq -a -", target=1.5),
    "samtools": ToolJob(
        "samtools view -q 30 $D/aligned.sam",
        "spread $D/aligned.sam --header '(@.*\\n)*' samtools view -q 30 -", target=1.5),
    "jq-lines": ToolJob(
        f"{JQ} $D/events.jsonl",
        f'spread $D/events.jsonl "{JQ}"', target=1.5),
    "jq-indented": ToolJob(
        f"{JQ} $D/indented.json",
        f"""spread $D/indented.json --recend '\\n}}\\n' "{JQ}" """, target=1.5),
    "mlr": ToolJob(
        "mlr --csv cut -f shop,cents $D/orders.csv",
        "echo shop,cents; spread $D/orders.csv --header : mlr --csv --headerless-csv-output cut -f shop,cents"),
    "seqkit": ToolJob(
        "seqkit seq -r -p $D/genes.fasta",
        "spread $D/genes.fasta --recend '\\n' --recstart '>' seqkit seq -r -p"),
    "bedtools": ToolJob(
        "bedtools intersect -a $D/peaks.bed -b $D/exons.bed",
        "spread $D/peaks.bed bedtools intersect -a - -b $D/exons.bed"),
    # datamash takes no file's name.
    "datamash": ToolJob(
        f"{DATAMASH} <$D/sorted.tsv",
        f"spread $D/sorted.tsv --group-by 1 --colsep '\\t' {DATAMASH}"),
}
