"""The control points of many scans, found on one target, on all cores."""

from __future__ import annotations

import math
import os
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Callable

from ...core.errors import Cancelled, HelmertError
from ...core.matching.hints import Hints
from ...core.matching.search import Match, match_features
from ...core.points.outlines import as_plane
from ...core.progress import Progress
from ..vector.source import VectorInput
from .finding import Found, found_by
from .sides import Scan, Side, scan_side

_SAME_SCALE = 1.06  # paper shrinks, and scanners differ, by less than this factor
_MOST_WORKERS = 8  # each holds a scan, which can take a gigabyte
_POLL_SECONDS = 0.2


class SeriesSearch:
    """Only numpy runs on the workers. Reading and coordinate systems stay on the caller's thread."""

    def __init__(self, target: VectorInput | str, side: Side) -> None:
        self._target, self._side = target, side
        self._scale: float | None = None  # in the target's plane, for each pixel
        self._stopped = threading.Event()

    def each(
        self, scans: Sequence[Callable[[], Scan]], progress: Progress
    ) -> Generator[Found | HelmertError, None, None]:
        """In their order. The first that is placed gives the scale, so the number of cores changes nothing."""
        waiting, workers = deque(scans), min(os.cpu_count() or 1, _MOST_WORKERS)
        running: deque[Future[tuple[Side, Match]]] = deque()
        with ThreadPoolExecutor(workers) as pool:
            try:
                for done in range(len(scans)):
                    while waiting and len(running) < (workers if self._scale else 1):
                        running.append(self._started(waiting.popleft(), pool))
                    progress(done / len(scans))
                    while not wait([running[0]], _POLL_SECONDS).done:
                        progress(done / len(scans))
                    yield self._outcome(running.popleft())
            finally:
                self._stopped.set()

    def _started(self, read: Callable[[], Scan], pool: ThreadPoolExecutor) -> Future[tuple[Side, Match]]:
        try:
            return pool.submit(self._matched, read(), self._scale)
        except HelmertError as error:
            unreadable: Future[tuple[Side, Match]] = Future()
            unreadable.set_exception(error)
            return unreadable

    def _matched(self, scan: Scan, scale: float | None) -> tuple[Side, Match]:
        """At the series' scale, and else at any: a village is often drawn larger than its fields."""
        old, target = scan_side(scan, self._check_stop), self._side.features
        if scale is not None:
            with suppress(HelmertError):
                hints = Hints(scale * scan.step / _SAME_SCALE, scale * scan.step * _SAME_SCALE)
                return old, match_features(old.features, target, hints, None, self._check_stop)
        return old, match_features(old.features, target, Hints(), None, self._check_stop)

    def _check_stop(self, fraction: float) -> None:
        if self._stopped.is_set():
            raise Cancelled

    def _outcome(self, search: Future[tuple[Side, Match]]) -> Found | HelmertError:
        try:
            old, match = search.result()
        except HelmertError as error:
            return error
        if self._scale is None:
            self._scale = math.sqrt(as_plane(match.target).var() / as_plane(match.source).var()) / old.step
        return found_by(match, old, self._side, self._target)
