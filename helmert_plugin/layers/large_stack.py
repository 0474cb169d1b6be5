"""Running work on a stack that is large enough for the numerics.

On macOS, Qt's worker threads have 512 KB of stack. OpenBLAS keeps the tables of its own threads there, and kills the
process when they do not fit. The main thread and Python's threads have several megabytes on every system.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, Callable, TypeVar, Union

from qgis.core import QgsProcessingContext
from qgis.PyQt.QtCore import QObject, QThread

Result = TypeVar("Result")
Belonging = Union[QObject, QgsProcessingContext]

_STACK_BYTES = 16 << 20  # twice that of a main thread; what is not used costs no memory


def on_large_stack(work: Callable[[], Result], belongings: Sequence[Belonging] = ()) -> Result:
    if threading.get_ident() == threading.main_thread().ident:
        return work()
    return on_new_thread(work, belongings, _STACK_BYTES)


def on_new_thread(work: Callable[[], Result], belongings: Sequence[Belonging] = (), stack_bytes: int = 0) -> Result:
    """Waits for `work`, and returns or raises what it does. A stack of 0 is that of Qt's worker threads.

    Those of `belongings` that live on the calling thread move to the new one meanwhile. Qt would otherwise refuse
    them children, such as a context's temporary layers, and hold back the signals that they send to themselves.
    """
    worker = _Worker(work, belongings)
    worker.setStackSize(stack_bytes)
    _move(worker.borrowed, worker)
    worker.start()
    worker.wait()
    if not worker.outcome.done():  # the system had no memory for another thread
        raise MemoryError
    return worker.outcome.result()


class _Worker(QThread):
    def __init__(self, work: Callable[[], Any], belongings: Sequence[Belonging]) -> None:
        super().__init__()
        self._work, self._caller = work, QThread.currentThread()
        self.borrowed = [each for each in belongings if each.thread() is self._caller]
        self.outcome: Future[Any] = Future()

    def run(self) -> None:
        try:
            self.outcome.set_result(self._work())
        except BaseException as error:  # raised again on the caller's thread
            self.outcome.set_exception(error)
        finally:
            _move(self.borrowed, self._caller)


def _move(belongings: Sequence[Belonging], thread: QThread) -> None:
    for each in belongings:
        if isinstance(each, QgsProcessingContext):
            each.pushToThread(thread)
        else:
            each.moveToThread(thread)
