"""Line charts with doubling axes, side by side in one SVG."""
from math import ceil, floor, log2

Series = dict[str, list[tuple[float, float]]]

COLOURS = ("#999999", "#0072b2", "#d55e00", "#009e73", "#cc79a7")
WIDTH, HEIGHT, MARGIN = 440, 340, 50


def label(x: float, y: float, text: str, anchor: str = "middle", colour: str = "black") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{text}</text>'


def powers_around(values: list[float]) -> range:
    low = floor(log2(min(values)))
    return range(low, max(ceil(log2(max(values))), low + 1) + 1)


def chart(title: str, series: Series) -> str:
    across = powers_around([x for points in series.values() for x, _ in points])
    up = powers_around([y for points in series.values() for _, y in points])

    def left(x: float) -> float:
        return MARGIN + (log2(x) - across[0]) / (len(across) - 1) * (WIDTH - 2 * MARGIN)

    def top(y: float) -> float:
        return HEIGHT - MARGIN - (log2(y) - up[0]) / (len(up) - 1) * (HEIGHT - 2 * MARGIN)

    parts = [label(WIDTH / 2, 25, title), label(WIDTH / 2, HEIGHT - 12, "ranks")]
    parts += [label(left(2 ** power), HEIGHT - MARGIN + 18, f"{2 ** power}") for power in across]
    for power in up:
        parts.append(f'<path d="M{MARGIN} {top(2 ** power):.0f}H{WIDTH - MARGIN}" stroke="#e4e4e4"/>')
        parts.append(label(MARGIN - 6, top(2 ** power) + 4, f"{2 ** power:g}", "end"))
    for index, (name, points) in enumerate(series.items()):
        colour = COLOURS[index % len(COLOURS)]
        path = " ".join(f"{left(x):.0f},{top(y):.0f}" for x, y in points)
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(label(MARGIN + 8, MARGIN + 16 * (index + 1), name, "start", colour))
    return "\n".join(parts)


def svg(charts: dict[str, Series]) -> str:
    body = "\n".join(f'<g transform="translate({WIDTH * index})">\n{chart(title, series)}\n</g>'
                     for index, (title, series) in enumerate(charts.items()))
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH * len(charts)}" height="{HEIGHT}" '
            f'font-family="sans-serif" font-size="13">\n'
            f'<rect width="100%" height="100%" fill="white"/>\n{body}\n</svg>\n')
