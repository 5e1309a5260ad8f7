"""Users' own files: lists a folder of them, and writes one so that a failure never leaves half."""

import os
import re
import stat
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import IO, Any


@contextmanager
def atomic_write(
    path: Path, modified_at: datetime | None = None, *, is_private: bool = False
) -> Iterator[IO[Any]]:
    """A binary file that gets its name only once it is complete. Raises OSError.

    It keeps the mode of a file that it replaces, and its owner and group where that is permitted.
    A private file is for its writer alone instead.
    """
    if path.exists() and not path.is_file():  # Such as /dev/stdout or a pipe.
        with path.open("wb") as stream:
            yield stream
        return
    draft = path.resolve().with_name(f".{path.name}.{os.getpid()}.part")
    try:
        old = path.stat() if path.exists() and not is_private else None
        draft.touch(0o600 if old or is_private else 0o666)  # A private file's draft is private.
        with draft.open("wb") as stream:
            yield stream
        if old:
            _give_access_of(old, draft)
        if modified_at:
            os.utime(draft, (modified_at.timestamp(),) * 2)
        draft.replace(path.resolve())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def drafts_in(folder: Path) -> list[tuple[Path, str]]:
    """The unfinished files of `atomic_write`, each with the name that it was to get."""
    matches = (re.fullmatch(r"\.(.+)\.\d+\.part", path.name) for path in folder.iterdir())
    return [(folder / match[0], match[1]) for match in matches if match]


def _give_access_of(old: os.stat_result, draft: Path) -> None:
    if sys.platform != "win32":
        with suppress(OSError):  # A member may set the group, but only root the owner.
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    draft.chmod(stat.S_IMODE(old.st_mode))


def files_in(folder: Path, extensions: Collection[str]) -> list[Path]:
    """By name, and with the extensions in any letter case. Raises OSError."""
    return [
        path
        for path in sorted(folder.iterdir())
        # Editors and spreadsheets leave hidden lock files beside the ones that are open.
        if path.suffix.lower() in extensions and not path.name.startswith((".", "~$"))
    ]


def storable(text: object) -> str:
    """Text that Postgres can store: a path's bytes that are not UTF-8 are shown as escapes."""
    return os.fsencode(str(text)).decode(errors="backslashreplace").replace("\0", r"\x00")
