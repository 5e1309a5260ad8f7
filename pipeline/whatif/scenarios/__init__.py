"""Order files whose results are stored, and kept current."""
