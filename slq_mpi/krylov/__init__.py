"""The distributed Lanczos process, and the loop that joins it to the recurrences."""
