"""Designs, runs, candidates and samples from the command line's options, matched with the model."""

import argparse
import os
import sys
from pathlib import Path

from .._base.display import factor_names, listing
from .._base.errors import InputError
from .._base.limits import MAX_FILE_BYTES
from .._base.storage import is_same_file
from .._files.parsing import CANDIDATES, DESIGN, RUNS, SAMPLES, Kind, Layout, Points, Reading, parse
from .._files.reading import file_content
from .._files.runs import Runs, read_runs
from .._files.tables.symbols import Symbols
from .._model.design import Design
from .._model.examples import EXAMPLES, example
from .._model.model import Model, matched
from .._model.names import reordered
from .._model.samples import Samples
from .models import check_convention, model_from, sized, with_samples, with_sobol
from .notes import listed, points_note, reading_note, say, say_model, say_slip
from .sampling import source_name

_YES_NO = {"yes": True, "no": False, None: None}


class Inputs:
    """Reads a command's files, and says what it read. Later files follow the first one's factors.

    With `symbols`, θ and coordinates may have them.
    """

    def __init__(self, options: argparse.Namespace, symbols: Symbols | None = None) -> None:
        self._options, self._symbols = options, symbols
        self._first: Design | Samples | None = None
        self._width: int | None = None
        self._partly_read: list[str] = []
        self._has_read_input = False

    def design_and_model(self) -> tuple[Design, Model]:
        options = self._options
        if (options.file is None) == (options.example is None):
            raise InputError(
                "Give either a design file, before the options, or --example "
                f"{' or '.join(EXAMPLES)}."
            )
        name = options.example or options.file
        if options.example or (name in EXAMPLES and not Path(name).exists()):
            if options.noise_column is not None:
                raise InputError("--noise-column is for a design file, and not for an example.")
            design, model = example(name)
            model = model_from(options, model, self._symbols)
            self._first, self._width = design, design.dimension
            check_convention(options, design.dimension)
            say(options, points_note(f"example {name}", design.named(model.names)))
        else:
            model = model_from(options, None, self._symbols)
            design = self.design(name, model)
        design, model = matched(design, self.sampled(model, design.dimension))
        say_model(options, model, design.dimension, design.names)
        say_slip(options, model, factor_names(design.names, design.dimension), design.size)
        return design, model

    def design(self, path: str, model: Model) -> Design:
        """Only the first file must have the --noise-column."""
        layout = self._layout(self._options.noise_column)
        model = self._like_first(model)
        reading = self._read(DESIGN, path, model, layout._replace(may_lack_extra=bool(self._first)))
        design, table = reading.points, reading.table
        has_more = table.width > design.dimension + bool(reading.extra)
        if has_more or table.titles or table.summaries or self._options.sheet:
            self._partly_read.append(path)
        if self._first is None:
            self._first, self._width = design, reading.table.width
            return design
        if design.names and not model.names:
            return Design([*design], labels=design.labels, noise=design.noise)
        return design.named(model.names)

    def runs(self, model: Model) -> Runs:
        """The table of FILE, with the column of --response."""
        path, layout = self._options.file, self._layout(self._options.response)
        runs = read_runs(self._content(path), model, layout, source_name(path))
        self._report(RUNS, path, runs.reading, model)
        if rows := runs.unread_rows():
            numbers = listed(list(map(str, rows)))
            say(self._options, f"warning: Row(s) {numbers} are comments or titles, and so no runs.")
        self._first, self._width = runs.design, runs.reading.table.width
        self._partly_read.append(path)
        return runs

    def candidates(self, model: Model) -> Samples | None:
        """Read the designs first. If there are none, other files follow this one."""
        if (path := self._options.candidates) is None:
            return None
        wanted = self._like_first(model)
        reading = self._read(CANDIDATES, path, wanted, self._layout(None))
        self._partly_read.append(path)
        if self._first is None:
            self._first, self._width = reading.points, reading.table.width
            return reading.points
        return _in_order(reading.points, wanted)

    def sampled(self, model: Model, dimension: int | None) -> Model:
        """The model with the samples of --samples or --sobol, if any. Read the designs first."""
        options = self._options
        if options.sobol is not None:
            return with_sobol(options, model, dimension or model.dimension or 1)
        if options.samples is None:
            return model
        layout = self._layout(options.mass_column)
        layout = layout._replace(sheet=options.samples_sheet or options.sheet, symbols=None)
        wanted = self._like_first(sized(model, dimension) if dimension else model)
        samples = self._read(SAMPLES, options.samples, wanted, layout).points
        self._partly_read.append(options.samples)
        if self._first is not None:
            # Values without names are in the design's order, so the samples must be too.
            model = model.ordered(self._first.names)
            samples = _in_order(samples, wanted)
        return with_samples(options, model, samples)

    def check_replaceable(self, path: str, option: str) -> None:
        """A design must not be written over the table that it came from, and its responses."""
        if any(_is_source(path, source) for source in self._partly_read):
            raise InputError(
                f"{option} would replace {path}, which holds more than the design. Give it a file "
                "of its own."
            )

    def _like_first(self, model: Model) -> Model:
        if self._first is None:
            return model
        model = sized(model.ordered(self._first.names), self._first.dimension)
        return model.replace(names=model.names or self._first.names)

    def _read(self, kind: Kind[Points], path: str, model: Model, layout: Layout) -> Reading[Points]:
        reading = parse(kind, self._content(path), model, layout, source_name(path))
        self._report(kind, path, reading, model)
        return reading

    def _report(
        self, kind: Kind[Points], path: str, reading: Reading[Points], model: Model
    ) -> None:
        options, source = self._options, source_name(path)
        say(options, reading_note(source, reading, model, kind.extra))
        check_convention(options, reading.points.dimension)
        _check_factors(source, reading.points, model, kind is SAMPLES)
        if self._first is not None and reading.points.names and not model.names:
            say(options, f"{source}: matched by position, as the first design has no names")

    def _content(self, path: str) -> bytes:
        if path != "-":
            return file_content(path)
        if self._has_read_input:
            raise InputError("Only one file can come from standard input. Give the other's path.")
        self._has_read_input = True
        return sys.stdin.buffer.read(MAX_FILE_BYTES + 1)

    def _layout(self, extra: str | None) -> Layout:
        options = self._options
        return Layout(
            columns=options.columns and [_column(text) for text in options.columns],
            header=_YES_NO[options.header],
            index_column=_YES_NO[options.index_column],
            transpose=options.transpose,
            decimal=options.decimal,
            encoding=options.encoding,
            sheet=options.sheet,
            columns_of=self._width,
            symbols=self._symbols,
            extra=None if extra is None else _column(extra),
        )


def _is_source(path: str, source: str) -> bool:
    if source != "-":
        return is_same_file(path, source)
    try:
        return os.path.samestat(os.fstat(sys.stdin.fileno()), Path(path).stat())
    except (OSError, ValueError, AttributeError):
        return False


def _in_order(samples: Samples, wanted: Model) -> Samples:
    order = reordered(range(samples.dimension), samples.names, wanted.names, "", "")
    return samples.ordered(order, wanted.names)


def _column(text: str) -> str | int:
    """Up to three digits are a position, so that a column may be called 2024."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 4 else text


def _check_factors(source: str, points: Design | Samples, model: Model, has_masses: bool) -> None:
    names = listing(factor_names(points.names, points.dimension))
    if model.names and points.names and set(model.names) != set(points.names):
        raise InputError(
            f"{source} has the factors {names}, but the model has {listing(model.names)}. Give "
            "each factor the same name everywhere, or the model's values without names."
        )
    if model.dimension not in (None, points.dimension):
        remedies = ["give one value for each factor or one for all"]
        if points.dimension > (model.dimension or 0):
            remedies.append("choose the factors with --columns")
        if has_masses and points.dimension - 1 == model.dimension:
            remedies.append("name a column of masses with --mass-column")
        if len(points) == model.dimension:
            remedies.append("pass --transpose if each row is a factor")
        raise InputError(
            f"{source} has {points.dimension} factor(s) ({names}), but the model has "
            f"{model.dimension}: {', or '.join(remedies)}."
        )
