"""`fbmc figure`: run figure notebooks through papermill, and put their files in place when they are whole."""

import hashlib
import json
import logging
import re
import shutil
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat

from .._checks import nearest
from .._errors import ChapterError, InputError, RunError
from ..files.profiles import profile_file
from ..files.reading import list_files
from ..presentation.figure_run import RESULTS
from ..presentation.parameters import EXECUTION, Figure, figures, find_figure
from ..running.fingerprint import fingerprint
from ..running.folders import claimed, exchange
from ..running.storage import load_results, save_results
from .chapters import code_cells, read_notebook
from .kernel import OwnKernel


def list_figures() -> str:
    lines = []
    for figure in figures().values():
        lines.append(f"{figure.name}: {figure.summary}" + ("" if figure.in_paper else " (beyond the paper)"))
        for p in figure.parameters.values():
            if p.name not in EXECUTION:
                lines.append(f"  {p.name}: {p.kind} = {p.default!r}  # {p.comment}")
        lines += [f"  --preset {name} sets {values}" for name, values in figure.presets.items()] + [""]
    return "\n".join(lines)


def run_figures(
    name: str, given: Mapping[str, Any], out: Path | None, preset: str | None, overwrite: bool, **execution: Any
) -> None:
    """Run one figure, or ``all`` of the paper's. Everything is checked before anything runs."""
    if reserved := [key for key in given if key in EXECUTION]:
        raise InputError(f"give {reserved[0]} as the option --{reserved[0]}, not with -p")
    if name == "all":
        chosen = {figure.name: figure for figure in figures().values() if figure.in_paper}
        known = {key for figure in chosen.values() for key in figure.parameters}
        if unknown := [key for key in given if key not in known]:
            raise InputError(f"no figure of the paper has a parameter {unknown[0]!r}.{nearest(unknown[0], known)}")
    else:
        chosen = {name: find_figure(name)}
    jobs = []
    for figure in chosen.values():
        own = {key: value for key, value in given.items() if name != "all" or key in figure.parameters}
        values = figure.values((figure.presets[preset] if preset else {}) | own | execution)
        folder = (out or Path("results")) / figure.name if name == "all" or out is None else out
        jobs.append(_Job(figure, values, folder, overwrite))
    with ExitStack() as claims:
        for job in list(jobs):
            if name == "all" and not overwrite and job.is_done():
                print(f"{job.figure.name}: finished earlier, in {job.folder}", file=sys.stderr)
                jobs.remove(job)
            else:
                job.check_folder()
        for job in jobs:
            claims.enter_context(claimed(job.folder))
            job.check_folder()  # another run may just have finished
        for job in jobs:
            job.run()


@dataclass
class _Job:
    figure: Figure
    values: dict[str, Any]
    folder: Path
    overwrite: bool

    def __post_init__(self) -> None:
        settings = {key: value for key, value in self.values.items() if key not in EXECUTION}
        texts = [text for value in settings.values() for text in (value if isinstance(value, list) else [value])]
        paths = [path for text in texts if isinstance(text, str) and (path := profile_file(text))]
        paths += list_files(settings["channels"]) if settings.get("channels") else []
        files = [_digest(path) for path in paths]
        self.digest = fingerprint(settings, files, [c.source for c in code_cells(read_notebook(self.figure.path))])
        self.notebook = f"{self.figure.name}.ipynb"

    def is_done(self) -> bool:
        earlier = self._earlier()
        return earlier.get("run_digest") == self.digest and all(map(Path.exists, self._files(earlier)))

    def check_folder(self) -> None:
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"--out {self.folder} is a file; name a folder")
        if (self.folder / self.notebook).resolve() == self.figure.path.resolve():
            raise InputError(f"--out {self.folder} is where the chapter itself lives; name another folder")
        patterns = (RESULTS, "results.csv", self.notebook, f"{self.figure.name}*.pdf", f"{self.figure.name}*.png")
        if not self.overwrite and (taken := [path for pattern in patterns for path in self.folder.glob(pattern)]):
            raise InputError(f"{taken[0]} exists already; choose another --out, or add --overwrite")

    def run(self) -> None:
        what = self.values.get("channels") or f"{self.values['trials']} trials"
        print(f"{self.figure.name}: {what}", file=sys.stderr, flush=True)
        work = self.folder / f".unfinished-{self.digest[:12]}"
        work.mkdir(parents=True, exist_ok=True)
        book = self._execute(work)
        self.check_folder()
        results = load_results(work / RESULTS)
        save_results(results.assign_attrs(run_digest=self.digest), work / RESULTS, overwrite=True)
        nbformat.write(book, work / self.notebook)
        names = [*json.loads(results.attrs["files"]), self.notebook, RESULTS]
        # RESULTS marks a whole set, so it goes first and comes last.
        old = dict.fromkeys([*(self.folder / name for name in reversed(names)), *self._files(self._earlier())])
        exchange(old, [work / name for name in names], self.folder, work / "earlier")
        shutil.rmtree(work)
        print(f"{self.figure.name}: wrote {self.folder}")

    def _execute(self, work: Path) -> Any:
        import papermill
        from nbclient.exceptions import DeadKernelError

        logging.getLogger("papermill").setLevel(logging.ERROR)
        try:
            book = papermill.execute_notebook(
                _unformatted(self.figure.path),
                _unformatted(work / self.notebook),
                self.values | {"out": str(work.absolute()), "overwrite": True},
                progress_bar=False,
                request_save_on_cell_execute=False,
                stderr_file=sys.stderr,
                kernel_manager_class=OwnKernel,
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == "MemoryError":
                raise RunError(f"out of memory: {error.evalue}") from None
            if error.ename == "RunError":
                raise RunError(f"{error.evalue}. The same command takes up the finished work.") from None
            if error.ename != "InputError":
                raise ChapterError(f"{error.ename}: {error.evalue}. See {work / self.notebook}") from None
            if not any(work.glob(".checkpoints/*")):
                shutil.rmtree(work)
            raise InputError(error.evalue) from None
        except DeadKernelError:
            raise ChapterError("the run was stopped or ran out of memory; the same command resumes it") from None
        for cell in code_cells(book):
            cell.outputs = [output for output in cell.outputs if not _is_progress(output)]
            if "injected-parameters" in cell.metadata.get("tags", []):  # running the copy again writes no files
                lines = cell.source.splitlines()
                cell.source = "\n".join(line for line in lines if not line.startswith(("out = ", "overwrite = ")))
        return book

    def _earlier(self) -> dict[Any, Any]:
        try:
            return load_results(self.folder / RESULTS).attrs
        except InputError:
            return {}

    def _files(self, attributes: Mapping[Any, Any]) -> list[Path]:
        return [self.folder / Path(file).name for file in json.loads(attributes.get("files", "[]"))]


def _unformatted(path: Path) -> str:
    """Papermill would take braces for a template, and the start of a relative path for a protocol."""
    return str(path.absolute()).replace("{", "{{").replace("}", "}}")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_progress(output: Any) -> bool:
    """Bars belong in the terminal and not in the stored notebook. Warnings stay."""
    if output.get("name") != "stderr":
        return False
    return all(
        re.search(r"^\s*$|trial(/s)?\]|^Resuming after|^The cluster has no", line) for line in output.text.splitlines()
    )
