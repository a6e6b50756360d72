"""CPU per sign-in as an SVG bar chart. It brings its own background, so it reads on any page."""

import statistics

from bench._report import NAMES, cpu_ratios, values

_WIDTH, _LEFT, _LONGEST, _ROW = 790, 176, 410, 26
_STYLE = """
text { font: 14px system-ui, sans-serif; fill: #1f2328 }
.card { fill: #fff; stroke: #d1d9e0 } .head { font-weight: 600 } .note { font-size: 12px; fill: #59636e }
.floor { fill: #818b98 } .memory, .redis { fill: #0969da } .original { fill: #bc4c00 }
.range { stroke: #1f2328 } .cut { stroke: #fff; stroke-width: 4 }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc } .card { fill: #0d1117; stroke: #3d444d } .note { fill: #9198a1 }
  .memory, .redis { fill: #4493f8 } .original { fill: #db6d28 }
  .range { stroke: #f0f6fc } .cut { stroke: #0d1117 }
}
"""


def _text(x, y, text, kind="label"):
    return f'<text x="{x:.0f}" y="{y}" class="{kind}">{text}</text>'


def _bar(y, stack, cpu, ratios, scale):
    if not cpu:
        return [_text(_LEFT, y, "cannot finish", "note")]
    middle = statistics.median(cpu)
    low, length, high = (min(ms * scale, _LONGEST) for ms in (min(cpu), middle, max(cpu)))
    parts = [f'<rect x="{_LEFT}" y="{y - 14}" width="{length:.1f}" height="18" rx="2" class="{stack}"/>']
    if middle * scale > _LONGEST:
        parts.append(f'<path d="M{_LEFT + _LONGEST - 30} {y + 6}l8 -22m2 22l8 -22" class="cut"/>')
    elif len(cpu) > 1:
        parts.append(f'<path d="M{_LEFT + low:.1f} {y - 9}v8m0 -4H{_LEFT + high:.1f}m0 -4v8" class="range"/>')
    times = f", {statistics.median(ratios):.2f} &#215; floor" if ratios and stack != "floor" else ""
    return [*parts, _text(_LEFT + high + 8, y, f"{middle:.1f} ms{times}")]


def chart(load):
    cpu = [(stack, ms) for row in load.values() for stack in row for ms in values(row[stack], "cpu_ms")]
    # On the original flow's scale, the others could not be told apart.
    fitted = [ms for stack, ms in cpu if stack != "original"] or [ms for _, ms in cpu]
    scale = _LONGEST / (1.3 * (max(fitted, default=0) or 1))
    title = "CPU per sign-in (less is better)"
    parts, y = [_text(20, 32, title, "head")], 36
    for users, stacks in load.items():
        y += _ROW + 8
        parts.append(_text(20, y, f"{users:,} users at once", "head"))
        for stack, rounds in stacks.items():
            y += _ROW
            ratios = cpu_ratios(rounds, stacks.get("floor", []))
            parts += [_text(20, y, NAMES[stack]), *_bar(y, stack, values(rounds, "cpu_ms"), ratios, scale)]
    note = "Bars are medians, lines span the rounds, a cut bar is off the scale. Redis's own CPU is left out."
    parts.append(_text(20, y + 34, note, "note"))
    height = y + 52
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" role="img">\n<title>{title}</title>\n<style>{_STYLE}</style>\n'
        f'<rect x=".5" y=".5" width="{_WIDTH - 1}" height="{height - 1}" rx="6" class="card"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )
