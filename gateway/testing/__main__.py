"""Prints the JSON Schema of scenario files: python -m gateway.testing > config/scenario.schema.json"""

import sys

from gateway.testing._schema import schema_text

sys.stdout.write(schema_text())
