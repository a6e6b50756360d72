"""The brand color, made readable in light and dark by the contrast rule of WCAG 2. No I/O."""

_WHITE, _BLACK = "#ffffff", "#000000"
# Of the backgrounds in page.css, the darkest light one and the lightest dark one.
_LIGHT_BACKGROUND, _DARK_BACKGROUND = "#f1f3f6", "#252b36"
_READABLE = 4.6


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


def _readable_on(background: str, color: str) -> str:
    pairs = list(zip(_channels(color), _channels(_ink_on(background)), strict=True))
    shades = ("#" + bytes(own + (ink - own) * step // 50 for own, ink in pairs).hex() for step in range(51))
    return next(shade for shade in shades if _contrast(shade, background) >= _READABLE)


def brand_css(color: str) -> str:
    """`--brand` fills buttons and `--on-brand` writes on them; `--accent` is for links and outlines."""
    on_light, on_dark = _readable_on(_LIGHT_BACKGROUND, color), _readable_on(_DARK_BACKGROUND, color)
    return (
        f":root {{ --brand: {color}; --on-brand: {_ink_on(color)}; --accent: {on_light}; }}\n"
        "@media (prefers-color-scheme: dark) {\n"
        f"  :root {{ --brand: {on_dark}; --on-brand: {_ink_on(on_dark)}; --accent: {on_dark}; }}\n"
        "}\n"
    )
