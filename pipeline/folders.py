"""Lists the folders in which users keep their scenarios and watches."""

import os
from collections.abc import Collection
from pathlib import Path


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
