"""Run from the repository's root, this writes the JSON Schema and the reference from the models."""

from pathlib import Path

from gateway.app.settings._reference import reference_text
from gateway.app.settings._schema import schema_text

GENERATED = {"config/stagedoor.schema.json": schema_text, "docs/configuration.md": reference_text}

if __name__ == "__main__":
    if not all(Path(name).parent.is_dir() for name in GENERATED):
        raise SystemExit("Run this from the repository's root, which has config/ and docs/.")
    for name, generate in GENERATED.items():
        Path(name).write_text(generate(), encoding="utf-8", newline="\n")
