"""Workers, clusters, interruptions and memory."""

import json
import os
import subprocess
import sys
import time
import tracemalloc
import types
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import xarray as xr

import fbmc_core as fb
from fbmc_core.running import backends, fingerprint

SMALL = fb.Scenario(bank=fb.FilterBank(32), profiles=["EPA", "PedA"])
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


def test_workers_do_not_change_a_bit():
    one, two = (fb.sweep_sinr([fb.TwoStage(), fb.JointMMSE()], SMALL, trials=70, workers=n) for n in (1, 2))
    xr.testing.assert_identical(one, two)


class Interruptible:
    """Stands in for a trial. Its state is on the class, like a keypress, and not part of the computation."""

    calls, stop_at = 0, None

    def __call__(self, rng):
        Interruptible.calls += 1
        if Interruptible.calls == Interruptible.stop_at:
            raise KeyboardInterrupt
        return rng.normal(size=2)


@pytest.fixture
def trial(monkeypatch):
    library = fingerprint.is_library
    monkeypatch.setattr(fingerprint, "is_library", lambda name: name == __name__ or library(name))
    Interruptible.calls, Interruptible.stop_at = 0, None
    return Interruptible()


def test_an_interrupted_run_resumes_to_the_same_result(tmp_path, trial):
    Interruptible.stop_at = 31
    with pytest.raises(KeyboardInterrupt):
        fb.monte_carlo(trial, 50, 1, checkpoints=tmp_path)
    resumed = fb.monte_carlo(trial, 50, 1, checkpoints=tmp_path)
    assert Interruptible.calls == 51
    whole = fb.monte_carlo(trial, 50, 1)
    assert (resumed.mean == whole.mean).all() and (resumed.scatter == whole.scatter).all()


def test_other_parameters_other_code_and_damage_start_over(tmp_path, trial, monkeypatch):
    def calls(*args):
        before = Interruptible.calls
        fb.monte_carlo(trial, *args, checkpoints=tmp_path)
        return Interruptible.calls - before

    assert [calls(5, 1), calls(5, 1), calls(5, 2), calls(6, 1)] == [5, 0, 5, 6]
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert [calls(5, 1), calls(5, 1)] == [5, 0]
    monkeypatch.setattr(fingerprint, "source_digest", lambda: "another version")
    assert calls(5, 1) == 5


def test_every_setting_of_a_sweep_is_in_its_checkpoint(tmp_path):
    base = {"schemes": {"a": fb.TwoStage()}, "scenario": SMALL, "trials": 1, "checkpoints": tmp_path}
    changes = [{}, {}, {"schemes": {"a": fb.TwoStage(3)}}, {"antennas": 5}, {"snr_db": 11}, {"subcarrier": 2}]
    changes += [{"link": "downlink"}, {"scenario": fb.Scenario(bank=SMALL.bank, profiles=["PedA", "EPA"])}]
    changes += [{"scenario": fb.Scenario(bank=fb.FilterBank(32, 3), profiles=SMALL.profiles)}]
    for change in changes:
        fb.sweep_sinr(**base | change)
    assert len(list(tmp_path.iterdir())) == len(changes) - 1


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
HEAD = """
import abc, collections, dataclasses, enum, functools, logging, pathlib, re, threading, types, typing
import numpy as np
import fbmc_core as fb
def inner(): return VALUE
"""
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


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Run a reader's file as a module, and return its trial."""

    def load(code, value, name="study", folder=tmp_path):
        module = types.ModuleType(name)
        module.__file__ = str(folder / f"{name}.py")
        monkeypatch.setitem(sys.modules, name, module)
        exec((HEAD + code).replace("VALUE", str(value)), vars(module))
        return module.trial

    return load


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


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("name", "folder"), [("study", "my-packages"), ("study", "site-packages"), ("wave", "work")])
def test_no_name_makes_a_readers_file_a_library(tmp_path, study, name, folder, workers):
    trials = (study("def trial(rng): return VALUE", value, name, tmp_path / folder) for value in (1, 22))
    assert [fb.monte_carlo(trial, 2, 0, checkpoints=tmp_path, workers=workers).mean for trial in trials] == [1, 22]


def test_what_counts_as_a_library(tmp_path, study):
    """An installer may also put one in a folder on PYTHONPATH, as the modules of a computing centre do."""
    (tmp_path / "theirs-1.0.dist-info").mkdir()
    (tmp_path / "theirs-1.0.dist-info/RECORD").write_text("theirs.py,,\n")
    for name in ("theirs", "mine"):
        study("trial = None", 1, name)
    assert all(map(fingerprint.is_library, ["sys", "os", "math", "json", "numpy.linalg", "fbmc_core", "theirs"]))
    assert not any(map(fingerprint.is_library, ["mine", "__main__", __name__, "absent", None]))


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


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(fb.InputError, match="another version"):
        backends.run_trials(lambda rng: 1.0, 0, range(1), "other")


def test_memory_does_not_grow_with_trials():
    def peak(trials):
        tracemalloc.start()
        fb.monte_carlo(lambda rng: rng.normal(size=(5000, 2)), trials, 0, progress=False)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2)
    assert peak(500) < 1.5 * peak(10)


def test_progress_bar(capsys):
    fb.monte_carlo(lambda rng: 1.0, 3, 0, progress=True)
    assert "3/3" in capsys.readouterr().err


@contextmanager
def running(*command):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.runs
def test_a_dask_cluster_that_loses_a_worker(tmp_path, scripts, fbmc):
    from distributed import Client

    shared = ("--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", file := tmp_path / "scheduler.json")
    worker = (scripts / "dask", "worker", *shared, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
    with ExitStack() as stack:
        private = ("--port", "0", "--dashboard-address", "127.0.0.1:0")
        stack.enter_context(running(scripts / "dask", "scheduler", *private, *shared))
        workers = [stack.enter_context(running(*worker, *private[2:])) for _ in range(2)]
        with Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        address, victim, tally = json.loads(file.read_text())["address"], workers[0].pid, tmp_path / "tally"

        def trial(rng):
            with open(tally, "a") as log:
                print(os.getpid(), file=log)
            if os.getpid() == victim and tally.read_text().split().count(str(victim)) == 10:
                os.kill(victim, 9)
            time.sleep(0.01)
            return rng.normal(size=3)

        remote = fb.monte_carlo(trial, 200, 5, scheduler=address)
        assert workers[0].wait(timeout=10) == -9 and workers[1].poll() is None
        local = fb.monte_carlo(lambda rng: rng.normal(size=3), 200, 5)
        assert np.array_equal(remote.mean, local.mean) and np.array_equal(remote.scatter, local.scatter)

        own = fb.Scenario(bank=SMALL.bank, channels=[SMALL.draw(4, seed) for seed in range(9)])
        xr.testing.assert_identical(*(fb.sweep_sinr([fb.TwoStage()], own, scheduler=at) for at in (address, None)))

        for name, where in (("cluster", ("--scheduler", address)), ("here", ())):
            fbmc("figure", "sinr-vs-snr", "-p", "antennas", 12, "-p", "trials", 5, "--out", tmp_path / name, *where)
        xr.testing.assert_identical(*(fb.load_results(tmp_path / name / "results.nc") for name in ("cluster", "here")))
