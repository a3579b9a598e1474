"""A checkpoint is resumed only for the very same code."""

import os
import subprocess
import sys
from pathlib import PureWindowsPath

import numpy as np
import pytest
from setups import HEAD

import fbmc_core as fb
from fbmc_core.running import fingerprint

OWN_SCHEME = """
import sys
from dataclasses import dataclass
import numpy as np
import fbmc_core as fb

GAIN = {gain}

def matched(h, size):
    return GAIN * np.fft.fft(h, size).T.conj()[..., None]

@dataclass(frozen=True)
class Own:
    power: float = 1.0

    def design(self, bank, h):
        return fb.Equalizer(bank, {sign}matched(h, bank.subcarriers))

scenario = fb.Scenario(bank=fb.FilterBank(16), profiles="PedA")
fb.sweep_sinr([Own()], scenario, trials=3, checkpoints=sys.argv[1], workers=int(sys.argv[2]))
"""


def test_the_source_digest_is_the_same_on_windows(tmp_path, monkeypatch):
    def digest(folder, line_end, extra=()):
        for name in ("Zeta.py", "_a.py", "alpha.py", "alpha/b.py", *extra):
            (folder / name).parent.mkdir(exist_ok=True, parents=True)
            (folder / name).write_bytes(name.encode() + line_end)
        monkeypatch.setattr(fingerprint, "_PACKAGE", folder)
        return fingerprint.source_digest.__wrapped__()

    linux = digest(tmp_path / "linux", b"\n")
    monkeypatch.setattr(type(tmp_path), "__lt__", lambda a, b: PureWindowsPath(a) < PureWindowsPath(b))
    assert digest(tmp_path / "windows", b"\r\n", ["Thumbs.db"]) == linux != digest(tmp_path / "more", b"\n", ["c.py"])


@pytest.mark.runs
def test_a_readers_own_code_is_in_the_checkpoint(tmp_path):
    counts = []
    for gain, sign, workers in ((1, "", "2"), (1, "", "1"), (2, "", "1"), (1, "-", "1")):
        code = OWN_SCHEME.format(gain=gain, sign=sign)
        subprocess.run([sys.executable, "-c", code, tmp_path, workers], check=True)
        counts.append(len(list(tmp_path.iterdir())))
    assert counts == [1, 1, 2, 3]


#: Each defines a trial that gives VALUE, by another route.
ROUTES = {
    "lambda": "trial = lambda rng: inner()",
    "partial": "trial = functools.partial(lambda make, rng: make(), inner)",
    "scheme": """
class Mine(fb.Scheme):
    def __init__(self, make): self.make = make
    def design(self, rng): return self.make()
trial = Mine(inner).design""",
    "slots": """
class Mine:
    __slots__ = ("make",)
    def __call__(self, rng): return self.make()
trial = Mine()
trial.make = inner""",
    "dataclass": """
@dataclasses.dataclass(frozen=True, slots=True)
class Mine:
    make: typing.Callable[[], int] | None = inner
    sizes: list["int"] = dataclasses.field(default_factory=list)
    def __call__(self, rng): return self.make()
trial = Mine()""",
    "dunder": """
class Mine:
    def __getitem__(self, key): return VALUE
trial = lambda rng: Mine()[0]""",
    "metaclass": """
class Meta(abc.ABCMeta):
    def gain(cls): return VALUE
class Mine(metaclass=Meta): pass
trial = lambda rng: Mine.gain()""",
    "descriptors": """
class Mine:
    @staticmethod
    def a(): return VALUE
    @classmethod
    def b(cls): return cls.a()
    @functools.cached_property
    def c(self): return self.b()
trial = lambda rng: Mine().c""",
    "setter": """
class Mine:
    gain = property(lambda self: self.kept, lambda self, _: setattr(self, "kept", VALUE))
def trial(rng):
    mine = Mine()
    mine.gain = 0
    return mine.gain""",
    "named tuple": """
class Mine(typing.NamedTuple):
    size: int = 0
    def __call__(self, rng): return VALUE
trial = Mine()""",
    "number": """
class Mine(float):
    def __call__(self, rng): return VALUE
trial = Mine()""",
    "array subclass": """
class Mine(np.ndarray):
    def __call__(self, rng): return VALUE
trial = np.zeros(1).view(Mine)""",
    "enum": """
class Mine(enum.Enum):
    A, B, C = "abc"
    def gain(self): return VALUE
kinds = {Mine.A, Mine.B, Mine.C}
trial = lambda rng: max(kind.gain() for kind in kinds)""",
    "hidden state": """
class Mine:
    def __getstate__(self): return {}
    def __call__(self, rng): return self.make()
trial = Mine()
trial.make = inner""",
    "wrapper": """
class Mine:
    def __init__(self, function): functools.update_wrapper(self, function)
    def __call__(self, rng): return VALUE
trial = Mine(lambda: 0)""",
    "borrowed name": "trial = functools.wraps(fb.draw_channel)(lambda rng: VALUE)",
    "made class": "trial = dataclasses.make_dataclass('Mine', [], namespace={'__call__': lambda *_: VALUE})()",
    "function attribute": "def trial(rng): return trial.make()\ntrial.make = inner",
    "array of objects": "table = np.array([inner])\ntrial = lambda rng: table[0]()",
    "default factory": "table = collections.defaultdict(inner)\ntrial = lambda rng: table.copy()[0]",
    "deque": "table = collections.deque([inner])\ntrial = lambda rng: table[0]()",
    "set": "table = {inner, lambda: 0, lambda: -1}\ntrial = lambda rng: max(make() for make in table)",
    "mask": "table = np.ma.array([1, 22], mask=[VALUE != 1, VALUE == 1])\ntrial = lambda rng: table.sum()",
    "module in an object": """
box = types.SimpleNamespace(module=types.ModuleType("helper"))
box.module.make = inner
trial = lambda rng: box.module.make()""",
    "library objects": """
from scipy.special import j0
from scipy.stats import norm
tools = j0, norm, np.sin, np.sum, np.float32(1), re.compile("a"), pathlib.Path("a"), np.random.default_rng(0), ...
tools += fb.TwoStage().design, fb.Scenario(), np.vectorize(inner), logging.getLogger("a"), range(3)
trial = lambda rng: tools and inner()""",
}
UNSURE = {
    "lock": "lock = threading.Lock()\ndef trial(rng):\n    with lock: return inner()",
    "eval": "trial = lambda rng: eval('inner()')",
    "globals": "trial = lambda rng: globals()['inner']()",
    "compiled": "compiled = np.frompyfunc(lambda _: VALUE, 1, 1)\ntrial = lambda rng: compiled(0)",
    "late import": "def trial(rng):\n    import study\n    return study.inner()",
    "relative import": "def trial(rng):\n    if not rng:\n        from .json import other\n    return inner()",
    "table of modules": "import sys\ntrial = lambda rng: sys.modules['study'].inner()",
    "import by name": "import importlib\ntrial = lambda rng: importlib.import_module('study').inner()",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("route", ROUTES)
def test_an_edit_starts_over_and_no_edit_resumes(tmp_path, study, route):
    means = [fb.monte_carlo(study(ROUTES[route], value), 2, 0, checkpoints=tmp_path).mean for value in (1, 22, 1)]
    assert means == [1, 22, 1] and len(list(tmp_path.iterdir())) == 2


def test_digests_are_the_same_in_every_process():
    program = "from fbmc_core.running.fingerprint import fingerprint\n" + HEAD
    program += "".join(f"{code}\nprint(fingerprint(trial))\n" for code in ROUTES.values())
    command = [sys.executable, "-c", program.replace("VALUE", "1")]
    first, second = (subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12")
    assert first.split() == second.split()


@pytest.mark.parametrize("route", UNSURE)
def test_what_cannot_be_compared_is_computed_afresh(tmp_path, study, route):
    for value in (1, 22):
        with pytest.warns(fb.InputWarning, match="no checkpoints") as said:
            assert fb.monte_carlo(study(UNSURE[route], value), 2, 0, checkpoints=tmp_path).mean == value
        assert len(said) == 1 and not any(tmp_path.iterdir())


@pytest.mark.filterwarnings("error")
def test_late_imports_of_libraries_and_mapped_arrays_resume(tmp_path, capsys):
    def trial(rng, item):
        from scipy.special import j0

        return j0(item)

    np.save(tmp_path / "items.npy", np.arange(3.0))
    for _ in range(2):
        fb.monte_carlo(trial, 3, 0, items=np.load(tmp_path / "items.npy", mmap_mode="r"), checkpoints=tmp_path)
    assert "Resuming after 3" in capsys.readouterr().err
