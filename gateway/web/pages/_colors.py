"""The brand color, made readable in light and dark by the contrast rule of WCAG 2. No I/O."""

import colorsys
import re

_WHITE, _BLACK = "#ffffff", "#000000"
# Of the backgrounds in page.css, the darkest light one and the lightest dark one.
_LIGHT_BACKGROUND, _DARK_BACKGROUND = "#f1f3f6", "#252b36"
_READABLE, _VISIBLE = 4.6, 2.6
_WHEN_DARK = "(prefers-color-scheme: dark)"
_SCHEME_QUERY = re.compile(r"\(\s*prefers-color-scheme\s*:\s*(light|dark)\s*\)", re.IGNORECASE)
# Conditions, and not `all` and `not all`, which cannot follow `screen and`.
_ALWAYS, _NEVER = "(min-width: 0)", "(max-width: 0)"


def _channels(color: str) -> list[int]:
    return list(bytes.fromhex(color[1:]))


def _luminance(color: str) -> float:
    shares = (channel / 255 for channel in _channels(color))
    red, green, blue = (s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _contrast(one: str, other: str) -> float:
    darker, lighter = sorted((_luminance(one), _luminance(other)))
    return (lighter + 0.05) / (darker + 0.05)


def _ink_on(background: str) -> str:
    return max(_WHITE, _BLACK, key=lambda ink: _contrast(ink, background))


def _toward(color: str, goal: str) -> list[str]:
    pairs = list(zip(_channels(color), _channels(goal), strict=True))
    return ["#" + bytes(own + (end - own) * step // 50 for own, end in pairs).hex() for step in range(51)]


def _brightened(color: str) -> list[str]:
    """Ever lighter shades. White is added only once the color is at full strength, since it pales it."""
    channels = _channels(color)
    full = "#" + bytes(each * 255 // (max(channels) or 1) for each in channels).hex()
    return _toward(color, full) + _toward(full, _WHITE)


def _first_on(background: str, shades: list[str], contrast: float) -> str:
    return next(shade for shade in shades if _contrast(shade, background) >= contrast)


def _is_red(color: str) -> bool:
    hue, saturation, _ = colorsys.rgb_to_hsv(*_channels(color))
    return saturation > 0.25 and not 18 < hue * 360 < 325


def brand_css(color: str) -> str:
    """`--brand` fills buttons and `--on-brand` writes on them; `--accent` is for links and outlines."""
    on_light = _first_on(_LIGHT_BACKGROUND, _toward(color, _BLACK), _READABLE)
    fill = _first_on(_DARK_BACKGROUND, _brightened(color), _VISIBLE)
    # Any red that is light enough to read on a dark page looks like an error's.
    on_dark = _WHITE if _is_red(color) else _first_on(_DARK_BACKGROUND, _brightened(color), _READABLE)
    return (
        f":root {{ --brand: {color}; --on-brand: {_ink_on(color)}; --accent: {on_light}; }}\n"
        f"@media {_WHEN_DARK} {{\n"
        f"  :root {{ --brand: {fill}; --on-brand: {_ink_on(fill)}; --accent: {on_dark}; }}\n"
        "}\n"
    )


def in_theme(css: str, theme: str) -> str:
    """With its rules for a light or a dark page following the theme, unless that is left to the system."""
    if theme == "auto":
        return css
    return _SCHEME_QUERY.sub(lambda query: _ALWAYS if query[1].lower() == theme else _NEVER, css)
