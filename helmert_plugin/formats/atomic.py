"""Files that appear whole or not at all."""

from __future__ import annotations

import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import HelmertError, refusal

_NO_ROOM = re.compile("no space left|disk is full|quota exceeded|file too large", re.IGNORECASE)


def is_disk_full(path: object, cause: object) -> bool:
    """By the error, or by the disk itself: GDAL's words often do not say."""
    if getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or _NO_ROOM.search(str(cause)):
        return True
    folder = Path(str(path)).parent
    return folder.is_absolute() and os.path.isdir(folder) and shutil.disk_usage(folder).free < 2**20


def cannot_write(what: object, cause: object) -> HelmertError:
    kind = "disk_full" if is_disk_full(what, cause) else "cannot_write"
    return refusal(kind, what=what, cause=str(getattr(cause, "strerror", None) or cause).strip().rstrip("."))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it there once the block has ended without an error."""
    final = Path(os.path.realpath(path))
    scratch = final.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        yield scratch
        if final.is_file():
            shutil.copymode(final, scratch)
        os.replace(scratch, final)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(encoding))
