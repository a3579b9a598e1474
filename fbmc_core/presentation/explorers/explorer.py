"""One definition of an explorer, shown live with ipywidgets or as plain HTML over precomputed states."""

import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from ..._errors import InputError
from .chart import Chart, Series, legend

_STATIC = Path(__file__).parents[1] / "static"


class Control(NamedTuple):
    """A keyword of the explorer's function. `options` maps what is shown to what is passed."""

    name: str
    label: str
    options: Mapping[str, Any]
    default: str
    slider: bool = True


class View(NamedTuple):
    """The series of each chart, and numbers in dB to show beside them."""

    series: Sequence[Sequence[Series]]
    numbers: Mapping[str, float]


@dataclass(frozen=True)
class Explorer:
    name: str
    controls: Sequence[Control]
    charts: Sequence[Chart]
    compute: Callable[..., View]

    def parts(self, chosen: Sequence[str]) -> list[str]:
        """All that changes with the controls: each chart's marks and legend, then the readout."""
        values = {control.name: control.options[text] for control, text in zip(self.controls, chosen, strict=True)}
        try:
            view = self.compute(**values)
        except InputError as error:
            sentence = str(error).split(". ")[0].rstrip(".")
            return [""] * (2 * len(self.charts)) + [f"<span class='impossible'>{escape(sentence)}.</span>"]
        drawn = [(chart.marks(series), legend(series)) for chart, series in zip(self.charts, view.series, strict=True)]
        numbers = [f"<span>{escape(name)}: <b>{value:z.1f}</b> dB</span>" for name, value in view.numbers.items()]
        return [*itertools.chain(*drawn), " ".join(numbers)]

    def picture(self, parts: Sequence[str]) -> str:
        charts = "".join(
            f'<div>{chart.svg(marks)}<div class="legend" data-part="">{key}</div></div>'
            for chart, marks, key in zip(self.charts, parts[0:-1:2], parts[1::2], strict=True)
        )
        return f'<div class="charts">{charts}</div><div class="readout" role="status" data-part="">{parts[-1]}</div>'

    def widget(self) -> Any:
        """The live form: every move computes through the package."""
        import ipywidgets as widgets

        inputs = [
            (widgets.SelectionSlider if control.slider else widgets.Dropdown)(
                options=list(control.options),
                value=control.default,
                description=control.label,
                style={"description_width": "9em"},
                layout={"width": "26em"},
            )
            for control in self.controls
        ]
        output = widgets.HTML()

        def update(_: object = None) -> None:
            picture = self.picture(self.parts([one.value for one in inputs]))
            output.value = f'{_style()}<div class="fbmc-explorer">{picture}</div>'

        for one in inputs:
            one.observe(update, "value")
        update()
        return widgets.VBox([widgets.HBox(inputs, layout={"flex_flow": "row wrap"}), output])

    def html(self) -> str:
        """The form for the built book: every state is computed now, and equal parts are stored once."""
        store: dict[str, int] = {}
        states = [
            [store.setdefault(part, len(store)) for part in self.parts(chosen)]
            for chosen in itertools.product(*(control.options for control in self.controls))
        ]
        data = {"options": [list(control.options) for control in self.controls], "states": states, "parts": list(store)}
        text = json.dumps(data, separators=(",", ":"), ensure_ascii=False).replace("</", "<\\/")
        inputs = "".join(self._input(control) for control in self.controls)
        picture = self.picture(self.parts([control.default for control in self.controls]))
        return (
            f'{_style()}<div class="fbmc-explorer mathjax_ignore" id="explorer-{self.name}">'
            f'<div class="controls">{inputs}</div>{picture}<script type="application/json">{text}</script>'
            f"<script>{(_STATIC / 'explorer.js').read_text('utf-8')}</script></div>"
        )

    def _input(self, control: Control) -> str:
        key, index = f"{self.name}-{control.name}", list(control.options).index(control.default)
        common = f'id="{key}" name="{control.name}" autocomplete="off"'
        if control.slider:
            field = f'<input {common} type="range" min="0" max="{len(control.options) - 1}" value="{index}">'
            field += f'<span class="value" aria-hidden="true">{escape(control.default)}</span>'
        else:
            options = [
                f'<option value="{i}"{" selected" * (i == index)}>{escape(text)}</option>'
                for i, text in enumerate(control.options)
            ]
            field = f"<select {common}>{''.join(options)}</select>"
        return f'<div><label for="{key}">{escape(control.label)}</label>{field}</div>'


def _style() -> str:
    return f"<style>{(_STATIC / 'explorer.css').read_text('utf-8')}</style>"
