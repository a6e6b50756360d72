"""One module for each stage or factor. Each does a move's work and reports how it went; the table decides."""
