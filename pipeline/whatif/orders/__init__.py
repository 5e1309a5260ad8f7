"""Clearing a user's orders and blocks through stored days."""
