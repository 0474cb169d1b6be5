import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.PyQt.QtCore import QLocale

from helmert_plugin.core.errors import HelmertError
from helmert_plugin.gui.common import numbers


@pytest.fixture(autouse=True)
def restore_locale():
    yield
    QLocale.setDefault(QLocale.system())


@given(
    st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**6), 10**6).map(lambda n: n / 1000),
    st.sampled_from(["en_US", "de_DE", "fr_FR", "de_CH", "ar_EG"]),
)
def test_every_number_is_written_plainly_and_reads_back_exactly(value, locale):
    QLocale.setDefault(QLocale(locale))
    text = numbers.exact(value)
    assert "e" not in text.lower()
    assert numbers.parse(text) == value


@pytest.mark.parametrize(
    ("locale", "text", "value"),
    [
        ("de_DE", "5.403.000,25", 5403000.25),
        ("de_DE", "5403000.25", 5403000.25),
        ("de_DE", "0.005", 0.005),
        ("de_DE", "1,234", 1.234),
        ("en_US", "5,403,000.25", 5403000.25),
        ("en_US", "12,5", 12.5),
        ("en_US", "\N{MINUS SIGN}1e-3", -0.001),
        ("fr_FR", "5\N{NARROW NO-BREAK SPACE}403,5", 5403.5),
        ("en_US", "  ", None),
    ],
)
def test_numbers_are_read_as_people_write_them(locale, text, value):
    QLocale.setDefault(QLocale(locale))
    assert numbers.parse(text) == value


@pytest.mark.parametrize(
    ("locale", "text"),
    [
        ("de_DE", "512.345"),
        ("en_US", "512,345"),
        ("en_US", "1.234,5"),
        ("en_US", "1 234,567"),
        ("en_US", "1_0"),
        ("en_US", "1e999"),
        ("en_US", "1 2"),
    ],
)
def test_what_could_mean_two_things_or_nothing_is_refused(locale, text):
    QLocale.setDefault(QLocale(locale))
    with pytest.raises(HelmertError):
        numbers.parse(text)


def test_a_tiny_negative_number_rounds_to_a_plain_zero():
    QLocale.setDefault(QLocale("en_US"))
    assert numbers.rounded(-1e-9, 3) == "0.000"
