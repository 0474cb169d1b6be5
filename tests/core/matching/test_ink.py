import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helmert_plugin.core.matching.ink import nearest_mark


def drawn(kind, centre, angle):
    """Sampled eight times as finely, and averaged."""
    y, x = (np.indices((640, 640)) + 0.5) / 8 - np.array(centre)[::-1, None, None]
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    ink = {
        "ring": (abs(np.hypot(x, y) - 5) < 1) | ((abs(across) < 0.8) & (along > 5)),
        "dot": np.hypot(x, y) < 3,
        "cross": (abs(along) < 1) | (abs(across) < 1),
        "line": abs(along) < 1,
        "paper": np.zeros_like(x, dtype=bool),
    }[kind]
    image = 230 - 190 * ink.reshape(80, 8, 80, 8).mean(axis=(1, 3))
    return np.random.default_rng(0).normal(image, 3)


@settings(max_examples=20)
@given(st.sampled_from(["ring", "dot", "cross"]), st.floats(38, 42), st.floats(38, 42), st.floats(0, 3))
def test_a_mark_is_found_to_a_fraction_of_a_pixel(kind, x, y, angle):
    assert nearest_mark(drawn(kind, (x, y), angle), np.array([44.0, 36.0]), 14) == pytest.approx([x, y], abs=0.3)


@pytest.mark.parametrize("kind", ["line", "paper"])
def test_nothing_is_found_on_a_plain_line_or_on_paper(kind):
    assert nearest_mark(drawn(kind, (40, 40), 0.4), np.array([40.0, 40.0]), 14) is None
