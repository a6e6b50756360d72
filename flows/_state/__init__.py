"""One sign-in between its requests, and how it is stored."""
