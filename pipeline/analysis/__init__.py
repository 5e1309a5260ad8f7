"""Answers from stored days, as rows and notes: orders, batteries, totals and scenarios."""
