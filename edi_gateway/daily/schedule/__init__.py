"""What the gateway does by itself, and when."""
