"""Fundamentals and users' own series, each value with the time from which it was known."""
