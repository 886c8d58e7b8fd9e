"""What is worked out and checked before the first step."""
