"""The store, and what is built straight on it. Nothing here knows what a sign-in is."""
