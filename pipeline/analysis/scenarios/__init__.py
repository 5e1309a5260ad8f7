"""Order files that are cleared against every stored day, and kept current."""
