"""The findings in the README and on the front page, held to the outputs that the chapters store and nbval checks."""

import math
import re

import pytest

from fbmc_core.command.chapters import book_root, code_cells, read_notebook

ROOT = book_root()


def printed(chapter):
    outputs = [output for cell in code_cells(read_notebook(ROOT / f"book/{chapter}.ipynb")) for output in cell.outputs]
    return "".join(
        output.get("text") or output.data.get("text/markdown", output.data["text/plain"] + "\n") for output in outputs
    )


def table(chapter, title):
    """The printed table under `title`, as table[row][column]."""
    heading, *lines = printed(chapter).split(f"{title}\n", 1)[1].splitlines()
    columns, rows = re.split(r"\s{2,}", heading)[1:], {}
    for name, *values in (re.split(r"\s{2,}", line) for line in lines):
        if len(values) != len(columns) or not re.fullmatch(r"-?\d+\.\d+", values[0]):
            break
        rows[name] = dict(zip(columns, map(float, values), strict=True))
    return rows


def timing_findings():
    early, timed, aligned = table("tour", "SINR in dB at 1024 antennas").values()
    assert early["Two-stage"] == timed["Two-stage"] == aligned["Two-stage"]
    return [
        f"1024 antennas and an SNR of 10 dB, two-stage reaches an SINR of {early['Two-stage']:.0f} dB",
        f"Single-tap reaches {early['Single-tap']:.0f} dB",
        f"{timed['Single-tap']:.0f} dB with a well-timed receiver",
        f"{aligned['Single-tap']:.0f} dB if the users align",
        f"within {math.ceil(timed['Two-stage'] - timed['Multi-tap'])} dB of two-stage",
    ]


def cost_findings():
    priced = table("rivals", "Cost over single-tap's, and median SIR in dB")
    two, multi, high = (priced[name] for name in ("Two-stage, 5 taps", "Multi-tap, 5 taps", "High-rate"))
    assert priced["Fractional multi-tap, 5 taps"] == two and high["tap 0"] >= two["tap 0"]
    least, most = sorted(two[timing] - multi[timing] for timing in ("tap 0", "aligned"))
    design = table("rivals", "Multiplications over single-tap's")
    return [
        f"at 64 antennas two-stage leaves {least:.0f} to {most:.0f} dB less",
        f"At 64 antennas it takes {high['cost']} times single-tap's multiplications",
        f"two-stage takes {two['cost']} times",
        f"takes {design['Two-stage, FFT form']['8 users']:.0f} times single-tap's multiplications",
        f"takes over {design['Two-stage']['8 users'] // 100 * 100:.0f} times",
    ]


def link_findings():
    rows = re.findall(r"^(.+?)  .* (\S+) ± \S+ +(\S+) ± \S+$", printed("real-link"), re.MULTILINE)
    leads = {name: (float(windowed), float(filtered)) for name, windowed, filtered in rows}
    widest = max(abs(filtered) for name, (_, filtered) in leads.items() if "paper's M" not in name)
    return [
        f"stays within about {widest:.0f} % of filtered OFDM's",
        f"leads windowed OFDM by {leads['The base case'][0]:.0f} %",
    ]


def verdict_findings():
    totals = re.findall(r"^\| \*\*\w+\*\* \| (\d+) \| \d+ \| (\d+) \| (\d+) \|", printed("scorecard"), re.MULTILINE)
    holds, fails, claims = zip(*totals, strict=True)
    return [
        f"{holds[0]} of its {claims[0]} observations",
        f"{holds[1]} of {claims[1]} derivations",
        f"{holds[2]} of {claims[2]} explanations",
        f"{['No', 'One', 'Two', 'Three', 'Four', 'Five'][sum(map(int, fails))]} claims fail",
    ]


def test_the_advice_is_the_rivals_table_less_its_margin():
    priced = table("rivals", "Cost over single-tap's, and median SIR in dB")
    serves = {(row["cost"], round(row["tap 0"] - 6), round(row["aligned"] - 6)) for row in priced.values()}
    joint = table("rivals", "What joint MMSE with one tap loses against S, in dB").values()
    serves.add((1, *(round(row["S at a loss of 1 dB"]) for row in joint)))
    page = (ROOT / "book/which-scheme.md").read_text("utf-8")
    advised = re.findall(r"\| ([\d.]+) \| (\d+) dB \| (\d+) dB", page)
    assert len(advised) == 10 and {tuple(map(float, row)) for row in advised} <= serves


def readme():
    return (ROOT / "README.md").read_text("utf-8")


def front_page():
    return "\n".join(cell.source for cell in read_notebook(ROOT / "book/index.ipynb").cells)


@pytest.mark.parametrize("page", [readme, front_page])
def test_every_number_in_the_findings_comes_from_a_chapter(page):
    text = " ".join(page().split("## What we found")[1].split("\n## ")[0].split())
    text = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", text)
    for phrase in timing_findings() + cost_findings() + link_findings() + verdict_findings():
        assert phrase in text
        text = text.replace(phrase, "")
    assert re.findall(r".{0,30}(?<!Stage )\b\d.{0,30}", text) == []
