"""Reads a local folder or one file: a mirror of HUPX's tree, or loose downloads and zips."""

import os
import stat
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import TypeVar

from pipeline import limits
from pipeline.errors import FetchError, InvalidDataError, SourceError
from pipeline.sources.source import Download, RetryPolicy, Source, TransientError
from pipeline.tables.contents import Zip

T = TypeVar("T")

SYNTHETIC_MARK = "SYNTHETIC.txt"
"""A folder that holds this file is passed over, unless it is the source itself."""


class FolderSource(Source):
    connections = 0

    def __init__(self, root: Path, retry_policy: RetryPolicy) -> None:
        # Path.is_file raises where access is denied, which `check` explains better.
        self._only_file = root if os.path.isfile(root) else None  # noqa: PTH113
        self._root = root.parent if self._only_file else root
        self._retry_policy = retry_policy
        self.location = _as_text(root)
        self._zipped: dict[str, tuple[Path, str]] = {}
        self._open_zip: Zip | None = None
        self._unreadable: list[str] = []

    def origin(self, path: str) -> str:
        return _as_text(self._root / path)

    def check(self) -> bool:
        try:
            (self._only_file.open("rb") if self._only_file else os.scandir(self._root)).close()
        except OSError as error:
            raise SourceError(
                f"The source {'file' if self._only_file else 'folder'} {self.location} "
                f"cannot be read ({error.strerror}). Check HUPX_SOURCE or --source."
            ) from None
        return True

    def fetch(self, path: str, known_version: str | None = None) -> Download | None:
        return self._if_present(path, lambda: self._read(path, known_version))

    def has_changed(self, path: str, known_version: str | None) -> bool | None:
        return self._if_present(path, lambda: self._version_of(path) != known_version)

    def holdings(self, is_wanted: Callable[[str], object] = bool) -> list[str]:
        self.check()
        self.close()
        self._zipped, self._unreadable = {}, []
        found = []
        for file in [self._only_file] if self._only_file else self._walk(is_wanted):
            try:
                found += self._entries(file)
            except OSError as error:
                if not isinstance(error, FileNotFoundError) or file.is_symlink():
                    self._note_unreadable(error)
            except InvalidDataError as error:
                problem = f"{_as_text(file)} cannot be read: {error}"
                if self._only_file:
                    raise SourceError(f"{problem}.") from None
                self._unreadable.append(problem)
        found.sort(key=lambda entry: (-entry[0], entry[1]))
        return [path for _, path in found if is_wanted(path.rpartition("/")[2])]

    def unreadable(self) -> list[str]:
        return self._unreadable

    def close(self) -> None:
        if self._open_zip:
            self._open_zip.close()
            self._open_zip = None

    def _walk(self, is_wanted: Callable[[str], object]) -> Iterator[Path]:
        """Also gives every zip, and every link, since a broken one may stand for a folder."""
        visited, waiting = set(), [self._root]
        while waiting:
            folder = waiting.pop()
            visited.add(os.path.realpath(folder))
            for entry in self._scan(folder):
                name, is_link = entry.name, entry.is_symlink()
                is_folder = os.path.isdir(entry) if is_link else entry.is_dir()  # noqa: PTH112
                if is_folder and (name.startswith(".") or os.path.realpath(entry) in visited):
                    continue
                if (is_folder or is_link) and self._is_synthetic(folder / name):
                    self._note_synthetic(folder / name)
                elif is_folder:
                    waiting.append(folder / name)
                elif is_link or is_wanted(name) or name.lower().endswith(".zip"):
                    yield folder / name

    def _is_synthetic(self, path: Path) -> bool:
        """Whether it is, lies in or links into a marked folder that the source does not lie in."""
        real, source = (Path(os.path.realpath(p)) for p in (path, self._only_file or self._root))
        return any(
            os.path.lexists(folder / SYNTHETIC_MARK) and not source.is_relative_to(folder)
            for folder in (real, *real.parents)
        )

    def _real_members(self, archive: Zip) -> list[str]:
        """Those outside its marked folders. A source that holds only such a folder is that one."""
        paths = {name: PurePosixPath(name) for name in archive.members}
        marked = {path.parent for path in paths.values() if path.name == SYNTHETIC_MARK}
        real = [name for name, path in paths.items() if marked.isdisjoint(path.parents)]
        if self._only_file and all(name.startswith("__MACOSX/") for name in real):
            return list(paths)
        for folder in sorted(marked):
            self._note_synthetic(archive.path / folder)
        return real

    def _scan(self, folder: Path) -> Iterator[os.DirEntry[str]]:
        try:
            with os.scandir(folder) as entries:
                yield from entries
        except OSError as error:
            self._note_unreadable(error)

    def _entries(self, file: Path) -> list[tuple[float, str]]:
        """The time and the path of a file, or of each member if it is a zip."""
        path, status = file.relative_to(self._root).as_posix(), file.stat()
        is_zip = file.suffix.lower() == ".zip" and not file.name.startswith("._")
        if not (is_zip and stat.S_ISREG(status.st_mode)):
            return [(status.st_mtime, path)]
        archive, entries = self._zip(file), []
        for name in self._real_members(archive):
            if name.lower().endswith(".zip"):
                self._unreadable.append(f"{self.origin(f'{path}/{name}')} is a zip within a zip")
            else:
                self._zipped[f"{path}/{name}"] = (file, name)
                entries.append((archive.modified_at(name).timestamp(), f"{path}/{name}"))
        return entries

    def _note_unreadable(self, error: OSError) -> None:
        place = _as_text(Path(error.filename or self._root))
        self._unreadable.append(f"{place} cannot be read ({error.strerror})")

    def _note_synthetic(self, folder: Path) -> None:
        self._unreadable.append(f"{_as_text(folder)} is marked as synthetic by a {SYNTHETIC_MARK}")

    def _zip(self, file: Path) -> Zip:
        if self._open_zip is None or self._open_zip.path != file:
            self.close()
            self._open_zip = Zip(file)
        return self._open_zip

    def _member(self, path: str) -> tuple[Zip, str]:
        file, name = self._zipped[path]
        archive = self._zip(file)
        if name not in archive.members:
            raise FileNotFoundError(path)
        return archive, name

    def _version_of(self, path: str) -> str:
        if path in self._zipped:
            archive, name = self._member(path)
            return archive.version(name)
        return _version((self._root / path).stat())

    def _if_present(self, path: str, action: Callable[[], T]) -> T | None:
        if self._only_file and path != self._only_file.name and path not in self._zipped:
            return None
        if self._is_synthetic(self._root / path):  # A path pattern may lead there.
            return None
        try:
            return self._retry_policy.call(action)
        except (FileNotFoundError, NotADirectoryError):
            self.check()
            return None
        except OSError as error:
            raise FetchError(f"{self.origin(path)} cannot be read ({error.strerror})") from None
        except InvalidDataError as error:
            raise FetchError(f"{self.origin(path)} cannot be read: {error}") from None

    def _read(self, path: str, known_version: str | None) -> Download:
        file, origin, version = self._root / path, self.origin(path), self._version_of(path)
        if version == known_version:
            return Download(origin)
        if path in self._zipped:
            archive, name = self._member(path)
            return Download(origin, archive.read(name), version, archive.modified_at(name))
        before = file.stat()
        if not stat.S_ISREG(before.st_mode):
            raise FetchError(f"{origin} is not a file")
        if before.st_size > limits.FILE_BYTES:
            raise FetchError(limits.TOO_LARGE)
        with file.open("rb") as stream:
            data = stream.read(before.st_size)
        if _version(file.stat()) != version:
            raise TransientError(f"{origin} is still being written")
        return Download(origin, data, version, datetime.fromtimestamp(before.st_mtime, UTC))


def _version(status: os.stat_result) -> str:
    # With the change time, since copying tools put the old modification time back.
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _as_text(path: Path) -> str:
    return os.fsencode(path).decode(errors="replace")
