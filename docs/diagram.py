"""Redraws the state diagram in architecture.md from the transition table."""

import re
from collections import defaultdict
from pathlib import Path

from flows import transitions

PAGE = Path(__file__).with_name("architecture.md")


def diagram() -> str:
    events: dict[tuple[str, str], list[str]] = defaultdict(list)
    for stage, event, _, next_stage in transitions(with_detours=False):
        if event != "cancel":
            events[stage, next_stage].append(event)
    edges = [
        f"    {stage} --> {next_stage}: {', '.join(names)}" for (stage, next_stage), names in events.items()
    ]
    return "\n".join(
        ["```mermaid", "stateDiagram-v2", "    [*] --> credentials", *edges, "    final --> [*]", "```"]
    )


def redrawn(page: str) -> str:
    return re.sub(r"```mermaid\nstateDiagram.*?```", diagram(), page, flags=re.DOTALL)


if __name__ == "__main__":
    PAGE.write_text(redrawn(PAGE.read_text()))
