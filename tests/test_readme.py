"""The README's findings, held to the outputs that the chapters store and nbval checks."""

import re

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


def findings():
    """Each phrase of the README that holds a result, with that result as the chapters have it."""
    plain, timed = (table("index", f"Timed to {tap}: SINR in dB") for tap in ("tap 0", "each user's mean delay"))
    median = table("rivals", "Median SIR in dB")
    two, fractional = median["Two-stage, 5 taps"], median["Fractional multi-tap, 5 taps"]
    assert plain["Two-stage"]["1024"] == plain["Fractional multi-tap"]["1024"]
    assert two["64"] == fractional["64"]
    gap = max(timed["Two-stage"][size] - timed["Single-tap"][size] for size in timed["Two-stage"])
    lag = fractional["10"] - two["10"]
    qam, real = re.search(r"it costs (\S+) dB if Ps .*?, and (\S+) dB if it is a real", printed("scorecard")).groups()
    weak = table("real-link", "Weak users, 64 antennas: net rate in bit/s/Hz")
    best, single, ofdm = (weak[name]["20"] for name in ("Two-stage, 5 taps", "Single-tap", "CP-OFDM"))
    return [
        f"With users 20 dB apart, they deliver [{best:.1f} bit/s/Hz]",
        f"single-tap gives {single:.1f} and CP-OFDM {ofdm:.1f}",
        f"flattens at {plain['Single-tap']['1024']:.0f} dB",
        f"keep rising to {plain['Two-stage']['1024']:.0f} dB at 1024 antennas",
        f"single-tap reaches {timed['Single-tap']['1024']:.0f} dB",
        f"at an SNR of 10 dB, single-tap equalization stops at {plain['Single-tap']['1024']:.0f} dB",
        f"Two-stage reaches {plain['Two-stage']['1024']:.0f} dB with 1024 antennas",
        f"comes within {gap:.0f} dB",
        f"at 64 antennas (an SIR of {two['64']:.0f} dB)",
        f"bound of {median['Frequency spreading']['64']:.0f} dB",
        f"At 10 antennas, fewer than the paper names, they are too few: it trails by {lag:.0f} dB",
        f"The paper's {qam} dB",
        f"as here, it is {float(real):.0f} dB",
    ]


def test_the_front_page_quotes_the_same_rates():
    prose = " ".join(cell.source for cell in read_notebook(ROOT / "book/index.ipynb").cells)
    weak = table("real-link", "Weak users, 64 antennas: net rate in bit/s/Hz")
    (finding,) = [line for line in prose.splitlines() if "bit/s/Hz" in line]
    rates = [f"{weak[name]['20']:.1f}" for name in ("Two-stage, 5 taps", "Single-tap", "CP-OFDM")]
    assert re.findall(r"\d\.\d", finding) == rates


def test_every_number_in_the_findings_comes_from_a_chapter():
    readme = (ROOT / "README.md").read_text("utf-8")
    picture = re.search(r"!\[(.*?)\]", readme)[1]
    text = " ".join(f"{picture} {readme.split('## What we found')[1].split('## Limits')[0]}".split())
    for phrase in findings():
        assert phrase in text
        text = text.replace(phrase, "")
    assert re.findall(r".{0,30}(?<!Stage )\b\d.{0,30}", text) == []
