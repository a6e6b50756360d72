"""One module for each stage. Its `STAGE` declares it; its work reports how a move went; the table decides."""
