"""Files that are written in a hidden folder beside their place, and then moved there together or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import QLockFile

from ...core.errors import refusal
from ...core.messages.finding import Finding
from ...formats.atomic import cannot_write

# Files that describe a main file. Left over from an older version of it, they would describe it wrongly.
_APPENDED = (".aux.xml", ".ovr", ".msk")
_SHAPEFILE_INDEXES = (".qix", ".idm", ".ind", ".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".ixs", ".mxs")
_SIBLINGS = {
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", *_SHAPEFILE_INDEXES),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".csv": (".csvt", ".prj"),
    ".gml": (".xsd", ".gfs"),
}
# Two formats use these endings. Such a file is left alone where the other format's file of that name exists.
_CLAIMED_BY = {(".csv", ".prj"): ".shp", (".shp", ".ind"): ".tab", (".tab", ".ind"): ".idm"}


def sidecars(path: Path) -> list[Path]:
    """The files that belong to `path` alone, whether they exist or not."""
    found = [Path(f"{path}{end}") for end in _APPENDED]
    for suffix in _SIBLINGS.get(path.suffix.lower(), ()):
        rival = _CLAIMED_BY.get((path.suffix.lower(), suffix))
        if rival is None or not path.with_suffix(rival).exists():
            small, capital = path.with_suffix(suffix), path.with_suffix(suffix.upper())  # GDAL reads either
            found += [small, capital] if capital.exists() and not same_file(small, capital) else [small]
    if path.suffix.lower() == ".shp":
        found += _field_indexes(path)
    return found


def _field_indexes(path: Path) -> list[Path]:
    """ArcGIS calls them NAME.FIELD.atx. Those of NAME.2024.shp are not those of NAME.shp."""
    return [index for index in path.parent.glob("*.atx") if Path(index.stem).stem == path.stem]


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


class StagedFile:
    """Write to `path`, and put any sidecars beside it. They have their final names, so they may name each other."""

    def __init__(self, final: Path) -> None:
        self.final = final
        if final.exists() and not (final.is_file() and os.access(final, os.W_OK)):
            raise cannot_write(final, Finding("write_protected") if final.is_file() else Finding("not_regular_file"))
        self._root = final.with_name(f".helmert-{uuid.uuid4().hex[:12]}.partial")
        self.path = self._root / "incomplete" / final.name
        try:
            _sweep(final.parent)
            self._root.mkdir()
            self.path.parent.mkdir()
        except OSError as error:
            shutil.rmtree(self._root, ignore_errors=True)
            if not final.parent.is_dir():
                raise refusal("folder_missing", final=final) from error
            raise cannot_write(final, error) from error
        self._lock = _lock(self._root / "lock")
        self._lock.tryLock(0)

    def moves(self) -> list[tuple[Path, Path]]:
        """(staged, final) for all that was written. The main file comes last, so that it never lacks a sidecar."""
        written = sorted(self.path.parent.iterdir(), key=lambda path: (path == self.path, path))
        return [(path, self.final.with_name(path.name)) for path in written]

    def outdated(self) -> list[Path]:
        """Sidecars of the file being replaced that the new file has no use for."""
        if not self.path.exists():
            return []
        return [old for old in sidecars(self.final) if old.is_file() and not self.path.with_name(old.name).exists()]

    @contextmanager
    def turn(self, while_waiting: Callable[[], None]) -> Iterator[None]:
        """Wait until no parallel run is putting this file in place, and keep them waiting during the block."""
        lock = _lock(self.final.with_name(f".helmert-{self.final.name}.lock"))
        while not lock.tryLock(100):
            if lock.error() != QLockFile.LockError.LockFailedError:
                raise cannot_write(self.final, Finding("no_lock_file"))
            while_waiting()
        try:
            yield
        finally:
            lock.unlock()

    def backup_of(self, final: Path) -> Path:
        return self._root / f"{final.name}.replaced"

    def close(self) -> None:
        """Drop whatever has not been moved."""
        self._lock.unlock()
        shutil.rmtree(self._root, ignore_errors=True)


@contextmanager
def moved_into_place(files: Iterable[StagedFile]) -> Iterator[None]:
    """Move the files to their places, and put the old ones back if that or the block fails."""
    with ExitStack() as undo:
        for file in files:
            try:
                for staged, _ in file.moves():
                    _check_space_and_flush(staged)
                for old in file.outdated():
                    os.replace(old, file.backup_of(old))
                    undo.callback(os.replace, file.backup_of(old), old)
                for staged, final in file.moves():
                    _replace(staged, final, file.backup_of(final), undo)
            except OSError as error:
                raise cannot_write(file.final, error) from error
        yield
        undo.pop_all()


def _check_space_and_flush(path: Path) -> None:
    """Some of GDAL's writers do not notice that their last bytes found no room. Then more bytes find none either."""
    with path.open("r+b") as stream:
        size = stream.seek(0, os.SEEK_END)
        stream.write(bytes(4096))
        stream.flush()
        stream.truncate(size)
        os.fsync(stream.fileno())  # a network drive may report a full disk no earlier than this


def _replace(staged: Path, final: Path, backup: Path, undo: ExitStack) -> None:
    if not final.is_file():
        os.replace(staged, final)
        undo.callback(final.unlink)
        return
    with suppress(OSError):  # not every file system has permissions
        shutil.copymode(final, staged)
    try:
        os.link(final, backup)  # unlike a move, this leaves no instant at which the file is missing
    except OSError:
        os.replace(final, backup)
        undo.callback(os.replace, backup, final)
        os.replace(staged, final)
    else:
        os.replace(staged, final)
        undo.callback(os.replace, backup, final)


def _lock(path: Path) -> QLockFile:
    lock = QLockFile(str(path))
    lock.setStaleLockTime(0)  # stale when its process has gone, never by age
    return lock


def _sweep(folder: Path) -> None:
    """Remove what killed runs have left, unless it holds the backup of a replaced file."""
    for root in folder.glob(".helmert-*.partial"):
        with suppress(OSError):  # another user's
            lock = _lock(root / "lock")
            if (root / "lock").exists() and not any(root.glob("*.replaced")) and lock.tryLock(0):
                lock.unlock()
                shutil.rmtree(root, ignore_errors=True)
