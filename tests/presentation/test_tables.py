"""Rounded tables."""

from setups import NO_SCREEN, sweep

from fbmc_core.presentation import print_table

pytestmark = NO_SCREEN


def test_tables(capsys):
    print_table(sweep("A", "Bb").sinr_db - 10.04, title="T")
    assert (
        capsys.readouterr().out
        == "T\nantennas    64   16    32\nA         20.0  0.0  10.0\nBb        21.0  1.0  11.0\n"
    )


def test_a_row_may_mix_text_and_numbers(capsys):
    print_table({"a": ["none", 1.234]})
    assert capsys.readouterr().out == "a  none  1.2\n"
