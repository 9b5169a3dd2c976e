"""Rows and vectors that are spread over the ranks, and the communication between them."""
