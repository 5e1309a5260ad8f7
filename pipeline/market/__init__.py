"""The rules of the market, with no I/O."""
