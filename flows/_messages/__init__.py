"""What clients send and get back."""
