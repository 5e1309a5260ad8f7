"""The `hupx` command: arguments in, text out."""

from pipeline.cli.root import main

__all__ = ["main"]
