"""Draws pipelines whose input is compressed, or in many files."""
from dataclasses import replace
from random import Random

from cases import Batch, Case, Generator
from inputs import make_input
from packing import PACKERS

# The stages that read the files, for which § stands. They are listed by the suffix of those.
LIST = r"printf '%s\n' §"
READERS = {
    "gz": ["zcat §", "zcat §", "gzip -dc §", "gzip -dcf §", "pigz -dc §", "cat § | gunzip", "zgrep -c a §",
           "zgrep -n king §", f"{LIST} | xargs zcat", f"{LIST} | xargs -n 1 gzip -dc"],
    "zst": ["zstd -dc §", "zstdcat §", "cat § | unzstd", f"{LIST} | xargs zstdcat"],
    "xz": ["xzcat §", "xz -dc §", "cat § | unxz"],
    "bz2": ["bzcat §", "bzip2 -dc §", "cat § | bunzip2"],
    "": ["grep king §", "grep -n a §", "grep -c START §", "grep -l STOP §", "grep -L STOP §", "grep -vhb a §",
         "grep -m 2 -o 'b.' §", "grep -a -w the §", "sha1sum §", "tail -q -n +2 §", "head -q -n 3 §", "tac §", "wc §",
         "head -n 2 §", "sed -s '1d;$d' §", "sed -n /a/p §", "sed '3q' §", "cut -c 2- §", "cat -n §",
         "awk '{print FILENAME, FNR, $1}' §", "awk '/7/ {print FILENAME $0}' §", "awk 'FNR > 2 {nextfile} 1' §",
         "awk 'FNR == 1 {head = $1; next} {print head, $2}' §", "awk 'FNR == 2 {head = $1} {print head, NR}' §",
         "awk '/START/ {on = 1} on {print FILENAME}' §", f"{LIST} | xargs cat", f"{LIST} | xargs grep -c a",
         f"{LIST} | xargs -n 2 grep STOP", f"{LIST} | xargs -n 1 wc -l", r"printf '%s\0' § | xargs -0 grep -n START"],
}


class StoredGenerator(Generator):
    def batch(self, index: int, count: int) -> Batch:
        random = Random(f"{self.seed} {index} stored")
        [piece] = random.choices([300, 2000, 9000, 40000], [2, 4, 4, 1])
        options = ["--min-input", "0", "--piece-size", str(piece), "--optimize", random.choice("01222"),
                   "--jobs", random.choice("12245")]
        if random.random() < 0.3:
            options += ["--memory", random.choice(["16K", "256K"])]
        inputs = [make_input(random, int(piece * random.choice([0.2, 1, 3, 9]))) for _ in range(max(8, count // 2))]
        return Batch(tuple(options), tuple(self.stored_case(random, inputs) for _ in range(count)))

    def stored_case(self, random: Random, inputs: list[bytes]) -> Case:
        packing = random.choice(["", "", "", "", *PACKERS, "blocks.gz"])
        case = self.case(random, inputs)
        stages = () if random.random() < 0.3 or any("xargs" in stage for stage in case.stages) else case.stages
        files = random.choices(inputs, k=random.choice([1, 1, 2, 5, 12] if packing else [2, 3, 5, 12]))
        if any("grep" in stage for stage in stages):
            files = [data.replace(b"\0", b"0") for data in files]
        return replace(case, stages=stages, files=tuple(files), source="stored", packing=packing,
                       reader=random.choice(READERS[packing.rpartition(".")[2]]),
                       damaged=random.randrange(len(files)) if packing and random.random() < 0.2 else None,
                       sink=random.choice([case.sink, case.sink, case.sink, "tee", "sort"]))
