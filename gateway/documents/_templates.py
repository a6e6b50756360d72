"""What Helm, Jinja, ERB and their like leave in a file that they never filled in."""

import re

UNFILLED = "is a template that was never filled in"
# {{username}} is ours. Go's templates print <no value> for a variable that is not set.
_TEMPLATE = re.compile(
    r"\{\{(?!username\}\})(\s[^{}]{1,200}|[^{}]{1,200}\s|-?[.$]?[A-Za-z_][\w.:/\[\]'\"|-]{0,200})\}\}"
    r"|\{%-?\s.{1,200}\s-?%\}|<%[=-]?\s.{1,200}\s-?%>|<no value>"
)


def holds_template(text: object) -> bool:
    return isinstance(text, str) and bool(_TEMPLATE.search(text))
