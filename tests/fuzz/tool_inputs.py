"""The inputs and side files of the installed tools' pipelines. Each is made once for a seed, and used many times."""
from collections.abc import Callable
from functools import cache
from random import Random

import genome_formats as genome
import table_formats as table
from documents import HAZARDS, RARE, Document, render

FORMATS: dict[str, Callable[[Random, int, set[str]], Document]] = {
    "fastq": genome.fastq, "fasta": genome.fasta, "sam": genome.sam, "vcf": genome.vcf, "bed": genome.bed,
    "jsonl": table.json_lines, "json": table.indented_json, "array": table.json_array,
    "csv": table.csv, "tsv": table.tsv, "htsv": table.headed_tsv, "log": table.log,
}


@cache
def make_input(seed: int, form: str, size: int, variant: int = 0, hazard: str = "") -> bytes:
    """About `size` bytes. An input with a hazard may have a second one."""
    random = Random(f"{seed} {form} {size} {variant} {hazard}")
    hazards = {hazard} if hazard else set()
    if hazard and random.random() < 0.3:
        hazards.add(random.choice(HAZARDS))
    return render(random, FORMATS[form](random, size, hazards), hazards)


@cache
def make_side_files(seed: int, variant: int) -> tuple[tuple[str, bytes], ...]:
    """The variants have the same names and differ in content, which a cached combiner must not hide."""
    random = Random(f"{seed} side files {variant}")
    reads = sorted(random.sample(range(3000), 400))
    files = {
        "words.txt": [*random.sample(table.NAMES, 3), RARE],
        "ids.txt": [*(f"r{index}" for index in reads), RARE],
        "rare.txt": [RARE],
        "aliases.tsv": [f"r{index}\talias{index}" for index in reads],
        "kinds.csv": ["name,kind", *(f"{name},{random.choice(['hard', 'soft'])}" for name in table.NAMES[:10])],
        "genome.txt": [f"{name}\t{genome.CHROMOSOME_LENGTH}" for name in genome.CHROMOSOMES],
        "regions.bed": [f"{chromosome}\t{start}\t{start + random.randint(50, 2000)}\tg{index}\t{index % 9}\t"
                        f"{random.choice('+-')}" for index, (chromosome, start) in
                        enumerate(genome.places(random, 600))],
    }
    return tuple((name, "".join(f"{line}\n" for line in lines).encode()) for name, lines in files.items())
