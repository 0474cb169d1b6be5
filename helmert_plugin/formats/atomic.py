"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import refusal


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
        raise refusal("cannot_write_file", path=path, error=error.strerror or error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(encoding))
