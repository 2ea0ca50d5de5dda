"""Seeded FASTQ, FASTA, SAM, VCF and BED. Those with places are sorted, and lie on the same three chromosomes."""
from random import Random

from documents import RARE, Document, late, stretch

CHROMOSOMES = ["chr1", "chr2", "chr3"]
CHROMOSOME_LENGTH = 1_000_000
TO_BASES = bytes(b"ACGT"[byte % 4] if byte < 254 else ord("N") for byte in range(256))
TO_QUALITIES = bytes(35 + byte % 39 for byte in range(256))


def bases(random: Random, length: int) -> str:
    return random.randbytes(length).translate(TO_BASES).decode()


def qualities(random: Random, length: int) -> str:
    return random.randbytes(length).translate(TO_QUALITIES).decode()


def names(random: Random, count: int, hazards: set[str]) -> list[str]:
    made = [f"r{index}" for index in range(max(count, 12))]
    if "rare" in hazards:
        made[late(random, len(made))] = RARE
    return made


def places(random: Random, count: int) -> list[tuple[str, int]]:
    return sorted((random.choice(CHROMOSOMES), random.randrange(1, CHROMOSOME_LENGTH - 2000)) for _ in range(count))


def empty_indexes(random: Random, count: int, hazards: set[str]) -> range:
    return stretch(random, count) if "empty stretch" in hazards else range(0)


def fastq(random: Random, size: int, hazards: set[str]) -> Document:
    """A quality line may start with @ or +, as a record's first and third lines do."""
    first_qualities = random.choice(["I", "I5?@+", "I5?@+", "@", "+"])
    repeats_name = random.random() < 0.15
    reads = names(random, size // 170, hazards)
    empty = empty_indexes(random, len(reads), hazards)
    records = []
    for index, name in enumerate(reads):
        length = 0 if index in empty else random.randint(30, 120)
        title = f"{name} lane={random.randint(1, 4)}"
        quality = (random.choice(first_qualities) + qualities(random, length))[:length]
        records.append(f"@{title}\n{bases(random, length)}\n+{title if repeats_name else ''}\n{quality}\n")
    return Document(records)


def fasta(random: Random, size: int, hazards: set[str]) -> Document:
    width = random.choice([60, 60, 70, 80, size])
    sequences = names(random, size // 240, hazards)
    empty = empty_indexes(random, len(sequences), hazards)
    longest = late(random, len(sequences)) if random.random() < 0.15 else None
    records = []
    for index, name in enumerate(sequences):
        text = bases(random, size // 3 if index == longest else 0 if index in empty else random.randint(30, 400))
        if random.random() < 0.1:
            text = text[:10] + text[10:25].lower() + text[25:]
        lines = "".join(text[start:start + width] + "\n" for start in range(0, len(text), width))
        records.append(f">{name} lane={random.randint(1, 4)}\n{lines}")
    return Document(records)


def contigs(random: Random) -> list[str]:
    """The chromosomes, and as many unused ones as make a header long."""
    return CHROMOSOMES + [f"scaffold{index}" for index in range(random.choice([0, 0, 20, 400]))]


def sam(random: Random, size: int, hazards: set[str]) -> Document:
    known = contigs(random) if random.random() < 0.8 else CHROMOSOMES[:1]
    header = "@HD\tVN:1.6\tSO:coordinate\n" + "".join(f"@SQ\tSN:{name}\tLN:{CHROMOSOME_LENGTH}\n" for name in known)
    reads = names(random, size // 160, hazards)
    empty = empty_indexes(random, len(reads), hazards)
    spots = sorted((chromosome if chromosome in known else known[0], start)
                   for chromosome, start in places(random, len(reads)))
    records = []
    for index, (name, (chromosome, start)) in enumerate(zip(reads, spots)):
        flag = random.choice([0, 0, 0, 16, 16, 4, 256, 1024])
        cigar = random.choice(["50M", "50M", "5S45M", "20M2D30M", "20M1I29M", "25M300N25M"])
        read = "*\t*" if index in empty else f"{bases(random, 50)}\t{qualities(random, 50)}"
        records.append(f"{name}\t{flag}\t{chromosome}\t{start}\t{random.randrange(61)}\t{cigar}\t*\t0\t0\t{read}\t"
                       f"NM:i:{random.randrange(4)}\tXS:Z:{random.choice('abc')}\n")
    return Document(records, header)


VCF_DEFINITIONS = """\
##FILTER=<ID=low,Description="Low quality">
##INFO=<ID=DP,Number=1,Type=Integer,Description="Depth">
##INFO=<ID=AF,Number=A,Type=Float,Description="Frequency">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tS1\tS2
"""


def vcf(random: Random, size: int, hazards: set[str]) -> Document:
    header = "".join(f"##contig=<ID={name},length={CHROMOSOME_LENGTH}>\n" for name in contigs(random))
    sites = names(random, size // 58, hazards)
    empty = empty_indexes(random, len(sites), hazards)
    grid = random.choice([1, 1, 500])  # on a coarse one, neighbours share a position
    records = []
    for index, (name, (chromosome, start)) in enumerate(zip(sites, places(random, len(sites)))):
        reference, other = random.choice([("A", "G"), ("C", "T"), ("G", "C"), ("T", "TA"), ("CAG", "C"), ("A", "C,T")])
        frequencies = ",".join(f"{random.random():.2f}" for _ in other.split(","))
        info = "." if index in empty else f"DP={random.randrange(100)};AF={frequencies}"
        genotypes = "\t".join(random.choices(["0/0", "0/1", "1/1", "0|1", "./."], k=2))
        records.append(f"{chromosome}\t{start // grid * grid + 1}\t{name}\t{reference}\t{other}\t"
                       f"{random.randrange(100)}\t{random.choice(['PASS', 'PASS', 'low'])}\t{info}\tGT\t{genotypes}\n")
    return Document(records, "##fileformat=VCFv4.2\n" + header + VCF_DEFINITIONS)


def bed(random: Random, size: int, hazards: set[str]) -> Document:
    features = names(random, size // 32, hazards)
    longest = random.choice([20, 200, 1500])
    least = 10**13 if "huge totals" in hazards else 0
    scores = [str(least + random.randrange(1000)) for _ in features]
    if "late fraction" in hazards:
        scores[late(random, len(scores))] = "0.1"
    records = [f"{chromosome}\t{start}\t{start + random.randint(1, longest)}\t{name}\t{score}\t{random.choice('+-')}\n"
               for name, score, (chromosome, start) in zip(features, scores, places(random, len(features)))]
    return Document(records, random.choice(["", "", "", "#chrom\tstart\tend\n", "track name=made\n"]))
