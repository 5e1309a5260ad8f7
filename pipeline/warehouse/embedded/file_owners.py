"""Keeps files owned by their user when root runs a command, so that nobody is locked out."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

if sys.platform != "win32":
    import pwd


class Account(NamedTuple):
    uid: int
    gid: int


def is_root() -> bool:
    return sys.platform != "win32" and os.geteuid() == 0


def _group_of(uid: int) -> int | None:
    """The user's own group, or None for a user without a name."""
    if sys.platform != "win32":
        with suppress(KeyError):
            return pwd.getpwuid(uid).pw_gid
    return None


def owner_of(path: Path) -> Account:
    """The owner, with that user's own group: the file's group may be root's."""
    status = path.stat()
    group = _group_of(status.st_uid)
    return Account(status.st_uid, (status.st_gid or nobody().gid) if group is None else group)


def nobody() -> Account:
    if sys.platform != "win32":
        entry = pwd.getpwnam("nobody")
        return Account(entry.pw_uid, entry.pw_gid)
    raise NotImplementedError("Only root needs this, and Windows has no root.")


def has_name(account: Account) -> bool:
    """Whether the user is in /etc/passwd. The owner of a container's volume may not be."""
    return _group_of(account.uid) is not None


def server_account(folder: Path) -> Account:
    """Who runs the server in root's place: the folder's user, its parent's, or else `nobody`."""
    for owner in (owner_of(folder), owner_of(folder.parent)):
        if owner.uid not in (0, nobody().uid):
            return owner
    return nobody()


def hand_over(path: Path, account: Account, *, only_from: int | None = None) -> None:
    """A recursive chown that follows no link. `only_from` limits it to one user's files."""
    if sys.platform == "win32":
        return

    def give(name: str | Path, parent: int | None = None) -> None:
        with suppress(FileNotFoundError):
            uid = os.lstat(name, dir_fd=parent).st_uid
            if uid != account.uid and only_from in (None, uid):
                os.chown(name, *account, dir_fd=parent, follow_symlinks=False)

    give(path)
    if path.is_dir():
        for _, folders, files, parent in os.fwalk(path):
            for name in (*folders, *files):
                give(name, parent)


@contextmanager
def kept_for_owner(path: Path) -> Iterator[None]:
    """Afterwards, give what root has written at this path to the owner of its parent folder.

    That includes any folders that had to be made on the way to it.
    """
    top = path.absolute()
    while not top.parent.exists():
        top = top.parent
    try:
        yield
    finally:
        if is_root() and (owner := owner_of(top.parent)).uid != 0:
            hand_over(top, owner, only_from=0)
