"""The `hupx` command: arguments in, text out."""

import atexit
import gc
import io
import sys
from contextlib import suppress

from pipeline.cli.output.terminal import note
from pipeline.cli.root import app
from pipeline.errors import HupxError, UsageError


def main() -> None:
    # A long table is millions of live objects, which the garbage collector would scan too often.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # And its last scans would delay the end of every command.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names may be in any script.
    try:
        # On Windows, arguments would be expanded as paths, which turns $$ in SQL into $.
        app(prog_name="hupx", windows_expand_args=False)
    except (HupxError, OSError) as error:
        note(f"Error: {_as_sentence(error)}")
        _drop_unwritable_output()
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        note("Error: There is not enough memory for this. Nothing was left half done.")
        sys.exit(1)


def _drop_unwritable_output() -> None:
    """Python would try again as it exits, and print the error a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            sys.stdout.close()


def _as_sentence(error: Exception) -> str:
    text = str(error)
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    # No full stop after a path or a fingerprint, which the user may copy.
    return text if text.endswith((".", "?")) or "\n" in text or "SHA256:" in text else f"{text}."
