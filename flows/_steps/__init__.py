"""StepContext AM's steps. Nothing here does I/O."""
