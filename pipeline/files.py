"""Writes output files so that a failure never leaves half of one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, Any


@contextmanager
def atomic_write(path: Path, modified_at: datetime | None = None) -> Iterator[IO[Any]]:
    """A binary file that gets its name only once it is complete. Raises OSError."""
    if path.exists() and not path.is_file():  # Such as /dev/stdout or a pipe.
        with path.open("wb") as stream:
            yield stream
        return
    draft = path.resolve().with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as stream:
            yield stream
        if modified_at:
            os.utime(draft, (modified_at.timestamp(),) * 2)
        draft.replace(path.resolve())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
