"""Draws weft beside its best rival: a row for each CPU and layout, and a panel for each size."""

from xml.sax.saxutils import escape

COLOURS = {"weft": "#1f6feb", "best rival": "#d9822b"}
WIDTH, MARGIN, HEADER, ROW_HEIGHT, TALLEST, BAR_WIDTH = 960, 20, 44, 190, 100, 15
CENTRED = 'text-anchor="middle"'
SMALL = f'{CENTRED} font-size="9"'

# Size -> code -> the speeds of weft and of its best rival, in GB/s.
Panels = dict[str, dict[str, list[float]]]


def text(x: float, y: float, words: str, style: str = CENTRED) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def bar(x: float, bottom: float, height: float, colour: str) -> str:
    return (
        f'<rect x="{x:.0f}" y="{bottom - height:.1f}" width="{BAR_WIDTH}" '
        f'height="{height:.1f}" fill="{colour}"/>'
    )


def row(top: int, title: str, panels: Panels) -> list[str]:
    """Each row has a scale of its own."""
    floor = top + TALLEST + 42
    scale = TALLEST / max(max(speeds) for codes in panels.values() for speeds in codes.values())
    panel_width = (WIDTH - MARGIN) / len(panels)
    parts = [text(MARGIN, top + 18, title, 'font-size="13"')]
    for panel, (size, codes) in enumerate(panels.items()):
        left, width = MARGIN + panel * panel_width, panel_width - MARGIN
        parts.append(text(left + width / 2, floor + 31, size, f'{CENTRED} font-weight="bold"'))
        for group, (code, speeds) in enumerate(codes.items()):
            middle = left + (group + 0.5) * width / len(codes)
            parts.append(text(middle, floor + 14, code))
            for x, speed, colour in zip((middle - BAR_WIDTH, middle), speeds, COLOURS.values()):
                height = speed * scale
                parts.append(bar(x, floor, height, colour))
                parts.append(text(x + BAR_WIDTH / 2, floor - height - 3, f"{speed:.0f}", SMALL))
    return parts


def draw(rows: dict[str, Panels]) -> str:
    height = HEADER + ROW_HEIGHT * len(rows)
    heading = "Encoding on one thread, in GB/s of data, by shard size and k+m"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" '
        'font-family="sans-serif" font-size="11" fill="#24292f">',
        f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>',
        text(MARGIN, 28, heading, 'font-size="15" font-weight="bold"'),
    ]
    for index, (name, colour) in enumerate(COLOURS.items()):
        x = WIDTH - 200 + 70 * index
        parts += [bar(x, 29, 12, colour), text(x + 20, 27, name, 'font-size="12"')]
    for index, (title, panels) in enumerate(rows.items()):
        parts += row(HEADER + index * ROW_HEIGHT, title, panels)
    return "\n".join([*parts, "</svg>\n"])
