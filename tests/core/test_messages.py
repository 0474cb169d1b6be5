"""Findings as records, and the catalogue against the code that uses it."""

import ast
import pickle
from pathlib import Path
from string import Formatter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import helmert_plugin
from helmert_plugin.core import HelmertError, adjust
from helmert_plugin.core.messages.catalogue import CATALOGUE, TOPICS
from helmert_plugin.core.messages.finding import Finding, Voice, worded
from tests import hard_cases

PACKAGE = Path(helmert_plugin.__file__).parent
NODES = [
    (path.name, node)
    for path in PACKAGE.rglob("*.py")
    if path.parent.name != "messages"
    for node in ast.walk(ast.parse(path.read_text("utf-8")))
]


def figures_of(kind):
    wording = CATALOGUE[kind]
    texts = (wording.text, wording.more, wording.remedy, wording.one)
    names = {name for text in texts for _, name, _, _ in Formatter().parse(text) if name and not name.isupper()}
    return names - {"points", "ids"}


def kinds_in(node):
    if isinstance(node, ast.IfExp):
        return kinds_in(node.body) + kinds_in(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def test_every_call_gives_the_figures_that_its_wording_needs():
    checked, wrong = 0, []
    for file, node in NODES:
        called = isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", ""))
        if called in ("Finding", "refusal", "error"):
            keywords = {keyword.arg for keyword in node.keywords}
            for kind in (kind for argument in node.args[:2] for kind in kinds_in(argument)):
                checked += 1
                if kind not in CATALOGUE or (None not in keywords and figures_of(kind) - keywords):
                    wrong.append((file, kind))
    assert checked > 300
    assert wrong == []


def test_no_kind_is_worded_twice_or_left_unused():
    assert sum(len(topic.WORDINGS) for topic in TOPICS) == len(CATALOGUE)
    assert set(CATALOGUE) - {kind for _, node in NODES for kind in kinds_in(node)} == set()


def test_a_finding_of_the_verdict_is_a_record():
    source, target, *_ = hard_cases.scattered(0, 12)
    target[4] += (3, 4)
    finding = adjust(source, target).verdict.findings[0]
    assert (finding.kind, finding.level, finding.points) == ("blunders", "bad", ("5",))
    assert finding.change == {"enabled": False}
    assert pickle.loads(pickle.dumps(finding)).figures == finding.figures


def test_one_refusal_names_the_parameter_or_the_control():
    source, target, *_ = hard_cases.scattered(0, 12)
    with pytest.raises(HelmertError) as refused:
        adjust(source * np.array([1, -1]), target)
    assert "MIRROR" in str(refused.value)
    spoken = worded(refused.value, Voice({"MIRROR": "the mirror box"}))
    assert "the mirror box" in spoken
    assert "MIRROR" not in spoken


@given(st.text("{}0.,!MIRROR points", min_size=1))
def test_an_id_is_never_read_as_a_template_or_a_number(name):
    assert f"point {name}." in worded(Finding("untested", [name]), Voice({"MIRROR": "x"}, ",", "."))
