"""A notebook panel to turn and close a twin pair."""

import functools
import html
import io
import math
from typing import Any

import numpy as np

from ._model.design import Design, as_design
from ._model.errors import ImspeError, InputError
from ._model.extras import require
from ._model.kernels import kernel_label
from ._model.model import Model, as_model
from ._model.pair import Pair
from ._numeric.evaluate import imspe
from ._numeric.naive import float64_imspe
from .plot._designs import domain_box, draw_design
from .plot._style import LEGEND_ABOVE, VERMILION
from .plot._twins import angle_grid, draw_angle_curve, merged_value, pair_values, unit_direction

_KERNELS = ("gaussian", "exponential", "matern32", "matern52", "matern72")
_SEPARATIONS = [float(f"{m}e{e}") for e in range(-12, 0) for m in ((1,) if e < -5 else (1, 3))]


def explore(design: Any, model: Any) -> Any:
    """An ipywidgets panel with sliders for θ, the twins' angle and their separation, and a kernel.

    The twins are the design's first twin pair, or else its two closest points. The separation goes
    down to 0, which is the exact limit. The panel's `.design`, `.model` and `.value` follow it.
    """
    design, model = as_design(design), as_model(model)
    imspe(design, model, 1)
    return _Explorer(design, model).panel


class _Explorer:
    def __init__(self, design: Design, model: Model) -> None:
        widgets = require("ipywidgets", "notebook")
        self._pair, self._model, dimension = Pair.of(design), model, design.dimension
        pair, self._factors = self._pair, model.factors(dimension)
        look = {
            "continuous_update": False,
            "style": {"description_width": "90px"},
            "layout": {"width": "380px"},
        }

        self._thetas = []
        for k, factor in enumerate(self._factors, 1):
            theta = float(factor.theta)
            middle = round(math.log10(theta or 1))
            low, high = min(-6, middle - 2), max(2, middle + 2)
            slider = widgets.FloatLogSlider(
                value=theta or 10.0**low,
                min=low,
                max=high,
                step=0.05,
                description=f"θ{k}",
                disabled=not theta,
                **look,
            )
            self._thetas.append(slider)
        self._first_thetas = [slider.value for slider in self._thetas]
        self._first_angle = (
            math.degrees(math.atan2(*pair.direction[1::-1])) % 180 if dimension > 1 else 0
        )
        self._angle = widgets.FloatSlider(
            value=self._first_angle,
            min=0,
            max=180,
            step=0.5,
            description="angle (°)",
            readout_format=".1f",
            disabled=dimension == 1,
            **look,
        )
        half = float(np.ptp(domain_box(model, dimension), axis=1).min() / 2)
        steps = sorted({pair.h, *(h * half for h in _SEPARATIONS)} - {0.0})
        options = [("0 (limit)", 0.0), *((f"{h:.3g}", h) for h in steps)]
        self._h = widgets.SelectionSlider(
            options=options, value=pair.h, description="separation h", **look
        )
        given = " × ".join(dict.fromkeys(map(kernel_label, model.kernels(dimension))))
        self._kernels: dict[str, Any] = {name: name for name in _KERNELS} | {given: model.kernel}
        self._kernel = widgets.Dropdown(
            options=list(self._kernels), value=given, description="kernel", style=look["style"]
        )

        self._readout, self._image = (
            widgets.HTML(),
            widgets.Image(format="png", layout={"max_width": "760px"}),
        )
        controls = [*self._thetas, self._angle, self._h, self._kernel]
        for control in controls:
            control.observe(lambda _: self._redraw(), names="value")
        self.panel = widgets.VBox(
            [widgets.HBox([widgets.VBox(controls), self._readout]), self._image]
        )
        figure = require("matplotlib.figure", "notebook").Figure(figsize=(7.6, 3.3), dpi=100)
        figure.subplots_adjust(left=0.1, right=0.98, bottom=0.15, top=0.92, wspace=0.3)
        # One canvas for all redraws, which keeps its typeset labels.
        self._canvas = require("matplotlib.backends.backend_agg", "notebook").FigureCanvasAgg(
            figure
        )
        self._axes = figure.subplots(1, 2, width_ratios=(1, 1.4))
        self._curve = functools.lru_cache(maxsize=32)(self._limits_by_angle)
        self._redraw()

    def _current(self) -> tuple[Design, Model]:
        """Untouched sliders stand for the user's exact numbers."""
        thetas = [
            factor.theta if slider.value == first else f"{slider.value:.3g}"
            for factor, slider, first in zip(
                self._factors, self._thetas, self._first_thetas, strict=True
            )
        ]
        direction = self._pair.direction
        if self._angle.value != self._first_angle:
            direction = unit_direction(self._pair, math.radians(self._angle.value))
        model = self._model.replace(theta=thetas, kernel=self._kernels[self._kernel.value])
        return self._pair.at(direction, self._h.value), model

    def _limits_by_angle(self, model: Model) -> tuple[np.ndarray, np.ndarray, float | None]:
        degrees = angle_grid(model, self._pair, 14)
        designs = [self._pair.at(unit_direction(self._pair, math.radians(d)), 0) for d in degrees]
        return degrees, pair_values(designs, model), merged_value(self._pair, model)

    def _redraw(self) -> None:
        try:
            design, model = self._current()
            self.panel.design, self.panel.model, self.panel.value = design, model, None
            self.panel.value = value = imspe(design, model, 15)
        except ImspeError as error:
            self._readout.value = f"<p style='max-width:28em'>{html.escape(str(error))}</p>"
            return
        naive = float64_imspe(design, model) if self._h.value else math.nan
        in_floats = "L is singular" if math.isnan(naive) else f"{naive:.14e}"
        self._readout.value = f"<b>IMSPE = {value}</b><br>plain float64: {in_floats}"

        left, right = self._axes
        for artist in (*left.lines, *left.collections, *left.texts, *right.lines):
            artist.remove()
        draw_design(left, design, domain_box(model, design.dimension), (0, 1)[: design.dimension])
        try:
            if design.dimension == 1:
                raise InputError("A twin cannot turn in one factor.")
            draw_angle_curve(right, *self._curve(model))
        except InputError:
            right.set_visible(False)
        else:
            right.plot(
                self._angle.value, float(value), "D", color=VERMILION, label="now", clip_on=False
            )
            right.set_visible(True)
            right.relim()
            right.autoscale(axis="y")
            right.legend(**LEGEND_ABOVE)
        buffer = io.BytesIO()
        self._canvas.print_png(buffer, pil_kwargs={"compress_level": 1})
        self._image.value = buffer.getvalue()
