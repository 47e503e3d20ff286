"""What a picture of the solution shows: its formulas, its view, its scales, and their figure."""

from copy import copy

import numpy as np
from matplotlib.figure import Figure

from pdg.analysis import fields
from pdg.analysis.figures import COLOURS, label_values, literal, panels
from pdg.analysis.frames import Frame
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.scales import Scale, finite, has_both_signs, scale_of, warn_of_gaps
from pdg.analysis.sites import values_at
from pdg.analysis.views import PIXELS, Curves, Image, view_of
from pdg.arrays import Array
from pdg.errors import InputError
from pdg.formulas.graph import Expr, evaluate
from pdg.results.reading import Warn


class Subject:
    """What is drawn of a run, and where. It is taken from the `newest` frame, and serves all that have its mesh."""

    def __init__(self, newest: Frame, options: PlotOptions, warn: Warn, pixels: int = PIXELS) -> None:
        self._newest, self._options, self._warn, self._error = newest, options, warn, options.kind == "error"
        self._quantities, self._pixels = newest.quantities, pixels
        self.labels = options.variable or self._default_names()
        self._formulas = [self._quantities.formula(text, options.along is not None) for text in self.labels]
        for text, formula in zip(self.labels, self._formulas):
            if not formula.symbols and text.isidentifier():
                warn(f"'{text}' is a constant in this case. The case's own names come before built-in ones.")
        if self._error:
            self._formulas = [self._error_of(text, formula) for text, formula in zip(self.labels, self._formulas)]
            self.labels = [f"|error| in {text}" if options.log else f"error in {text}" for text in self.labels]
        self.view = view_of(newest, options.window, options.slice, options.along, pixels)
        if options.contours and isinstance(self.view, Curves):
            raise InputError(
                "--contours needs a picture with two axes of space, and this one is a curve. Leave it out."
            )

    def on_mesh_of(self, frame: Frame) -> "Subject":
        """The same for another frame of the run, whose mesh may have adapted."""
        if frame.has_cells_of(self._newest):
            return self
        other, options = copy(self), self._options
        other.view = view_of(frame, options.window, options.slice, options.along, self._pixels)
        return other

    def _default_names(self) -> list[str]:
        snapshot, problem = self._newest.snapshot, self._quantities.problem
        if self._error:
            return list(snapshot.errors or snapshot.variables)
        if self._options.along is not None and problem and "p" in problem.reader.primitives:
            return ["p", "shear"] if problem.physics.diffusive and problem.physics.vectors else ["p"]
        return snapshot.variables

    def _error_of(self, text: str, formula: Expr) -> Expr:
        if self._quantities.problem is None:
            raise InputError(
                "the error cannot be drawn, since this run's equation is registered by a script of its own."
            )
        if (exact := self._quantities.exact(formula)) is None:
            raise InputError(f"the case has no exact solution for {text}, so there is no error to draw.")
        return abs(formula - exact) if self._options.log else formula - exact

    def _exact_curve(self, formula: Expr) -> Expr | None:
        """What is drawn beside the solution, in 1D."""
        wanted = self._newest.dim == 1 and self._options.kind == "solution"
        return self._quantities.exact(formula) if wanted else None

    def values(self, frame: Frame) -> Array:
        """(formulas, points of the view)"""
        return finite(values_at(frame, self.view.sites, self._quantities, self._formulas).T)

    def shown(self, values: Array) -> Array:
        """Those of the `values` that lie in the window."""
        return values[:, self.view.shown]

    def scales(self, series: list[Array]) -> list[Scale]:
        """One for each formula, from what is `shown` at some times."""
        options, scales = self._options, []
        for label, formula, shown, last in zip(self.labels, self._formulas, np.hstack(series), series[-1]):
            warn_of_gaps(label, last, options.log, self._warn)
            if (exact := self._exact_curve(formula)) is not None:
                shown = np.append(
                    shown, finite(evaluate([exact], self.view.points[self.view.shown], self._newest.time))
                )
            centred = isinstance(self.view, Image) and (self._error or has_both_signs(shown))
            scales.append(scale_of(shown, options.range, options.log, centred))
        return scales

    def figure(self, frame: Frame, values: Array, scales: list[Scale]) -> Figure:
        if isinstance(self.view, Image):
            figure = self._images(self.view, frame, values, scales)
        else:
            figure = self._curves(self.view, frame, values, scales)
        figure.suptitle(literal(", ".join(filter(None, [frame.moment, self.view.caption]))))
        return figure

    def _images(self, view: Image, frame: Frame, values: Array, scales: list[Scale]) -> Figure:
        wanted = [(*each, side) for each in zip(self.labels, values, scales) for side in view.rasters]
        figure, axes_list = fields.field_panels(len(wanted), view)
        for axes, (label, own, scale, side) in zip(axes_list, wanted):
            bar = fields.draw_colour_bar(axes, fields.draw_field(axes, view, side, own, scale), extend=scale.beyond)
            if self._options.mesh:
                fields.draw_cells(axes, frame, view)
            if self._options.contours:
                levels = scale.levels(self._options.contours)
                fields.draw_contours(axes, view, side, own, levels)
                bar.add_lines(levels, ["black"] * len(levels), 0.45)
            axes.set_title(literal(", ".join(filter(None, [label, side]))))
        return figure

    def _curves(self, view: Curves, frame: Frame, values: Array, scales: list[Scale]) -> Figure:
        count, scheme = len(self.labels), frame.snapshot.case["scheme"]
        method = scheme["method"] + (f", degree {scheme['degree']}" if isinstance(scheme["degree"], int) else "")
        figure, axes_list = panels(count, 6.4, 3.6 if count == 1 else 2.1, 1)
        for axes, label, formula, own, scale in zip(axes_list, self.labels, self._formulas, values, scales):
            scale.set_on(axes, 0 if self._options.range else 0.06)
            for line, colour in zip(view.lines, COLOURS):
                fields.draw_curve(axes, view, line, own, label=line or method, color=colour, zorder=3)
            if (exact := self._exact_curve(formula)) is not None:
                fields.draw_exact(axes, frame, view, exact)
            if self._options.along is not None and not self._options.window:  # a leading edge must clear the frame
                axes.set_xlim(view.screen.window[0] + np.ptp(view.screen.window) * np.array([-0.02, 0.02]))
            label_values(axes, label)
            if self._options.mesh:
                fields.draw_cells(axes, frame, view)
            else:
                axes.grid()
        axes_list[-1].set_xlabel("xyz"[view.screen.axes[0]])
        if len(axes_list[0].lines) > 1:
            axes_list[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
        return figure
