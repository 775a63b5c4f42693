"""Designs from the command line's options, matched with the model."""

import argparse
import sys
from pathlib import Path

from .._base.display import factor_names, listing
from .._base.errors import InputError
from .._base.limits import MAX_FILE_BYTES
from .._files.reading import Layout, Reading, file_content, parse_design
from .._files.symbols import Symbols
from .._model.design import Design
from .._model.examples import EXAMPLES, example
from .._model.model import Model, matched
from .models import model_from, sized
from .notes import design_note, model_note, reading_note, say, say_slip

_YES_NO = {"yes": True, "no": False, None: None}


class Inputs:
    """Reads a command's files, and says what it read. Later files follow the first one's factors.

    With `symbols`, θ and coordinates may have them.
    """

    def __init__(self, options: argparse.Namespace, symbols: Symbols | None = None) -> None:
        self._options, self._symbols = options, symbols
        self._first: Design | None = None
        self._width: int | None = None
        self._partly_read: list[str] = []

    def design_and_model(self) -> tuple[Design, Model]:
        options = self._options
        if (options.file is None) == (options.example is None):
            raise InputError(
                "Give either a design file, before the options, or --example "
                f"{' or '.join(EXAMPLES)}."
            )
        name = options.example or options.file
        if options.example or (name in EXAMPLES and not Path(name).exists()):
            design, model = example(name)
            model = model_from(options, model, self._symbols)
            self._first, self._width = design, design.dimension
            say(options, design_note(f"example {name}", design.named(model.names)))
        else:
            model = model_from(options, None, self._symbols)
            design = self.design(name, model)
        design, model = matched(design, model)
        say(options, model_note(options, model, design.dimension, design.names))
        say_slip(options, model, factor_names(design.names, design.dimension), design.size)
        return design, model

    def design(self, path: str, model: Model) -> Design:
        if self._first is not None:
            model = sized(model.ordered(self._first.names), self._first.dimension)
            model = model.replace(names=model.names or self._first.names)
        source = "standard input" if path == "-" else path
        content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1) if path == "-" else file_content(path)
        reading = parse_design(content, model, self._layout(), source)
        say(self._options, reading_note(source, reading, model))
        design = _checked(source, reading, model)
        table = reading.table
        if table.width > design.dimension or table.titles or table.summaries or self._options.sheet:
            self._partly_read.append(path)
        if self._first is None:
            self._first, self._width = design, reading.table.width
            return design
        if design.names and not model.names:
            say(self._options, f"{source}: matched by position, as the first design has no names")
            return Design([*design], labels=design.labels)
        return design.named(model.names)

    def check_replaceable(self, path: str, option: str) -> None:
        """A design must not be written over the table that it came from, and its responses."""
        if any(is_same_file(path, source) for source in self._partly_read):
            raise InputError(
                f"{option} would replace {path}, which holds more than the design. Give it a file "
                "of its own."
            )

    def _layout(self) -> Layout:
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
        )


def is_same_file(first: str, second: str) -> bool:
    try:
        return Path(first).samefile(second)
    except OSError:
        return Path(first).resolve() == Path(second).resolve()


def _column(text: str) -> str | int:
    """Up to three digits are a position, so that a column may be called 2024."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 4 else text


def _checked(source: str, reading: Reading, model: Model) -> Design:
    design = reading.design
    names = listing(factor_names(design.names, design.dimension))
    if model.names and design.names and set(model.names) != set(design.names):
        raise InputError(
            f"{source} has the factors {names}, but the model has {listing(model.names)}. Give "
            "each factor the same name everywhere, or the model's values without names."
        )
    if model.dimension not in (None, design.dimension):
        remedies = ["give one value for each factor or one for all"]
        if design.dimension > (model.dimension or 0):
            remedies.append("choose the factors with --columns")
        if design.size == model.dimension:
            remedies.append("pass --transpose if each row is a factor")
        raise InputError(
            f"{source} has {design.dimension} factor(s) ({names}), but the model has "
            f"{model.dimension}: {', or '.join(remedies)}."
        )
    return design
