"""The reader of order files."""
