"""Every release's names, arguments, defaults and flags are still there.

`interface.json` was read off the release: `signatures` by `inspect`, the `modules` that pickles of
its functions and classes name, and each command's `flags`.
"""

import functools
import inspect
import json
import pickle
import re
from pathlib import Path

import pytest

import imspe_sym as im
from imspe_sym._cli.main import main

RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted((Path(__file__).parents[1] / "data" / "released").glob("*/interface.json"))
}


def each(part):
    cases = [(commit, *item) for commit in RELEASES for item in RELEASES[commit][part].items()]
    return [pytest.param(key, value, id=f"{commit}-{key}") for commit, key, value in cases]


def public(name):
    return functools.reduce(getattr, name.split("."), im)


@pytest.mark.parametrize(("name", "signature"), each("signatures"))
def test_names_keep_their_arguments_and_defaults(name, signature):
    thing = public(name)
    if signature is None:
        return
    now = inspect.signature(thing).parameters
    is_positional = True
    for position, text in enumerate(re.findall(r"[*\w]+(?:=\(.*?\)|=[^,)]+)?", signature)):
        is_positional &= not text.startswith("*")
        argument, _, default = text.partition("=")
        if not text.startswith("*"):
            assert not is_positional or list(now)[position] == argument
            assert not is_positional or now[argument].kind != inspect.Parameter.KEYWORD_ONLY
            if argument == "resolution":  # A figure may become finer.
                assert now[argument].default >= int(default)
            else:
                assert repr(now[argument].default) == default or not default
    required = {n for n, p in now.items() if p.default is p.empty and "VAR" not in p.kind.name}
    assert required <= set(re.findall(r"\w+", signature))


@pytest.mark.parametrize(("module", "names"), each("modules"))
def test_pickled_functions_and_classes_are_found(module, names):
    for name in names.split():
        stored = pickle.GLOBAL + f"{module}\n{name.rpartition('.')[2]}\n".encode() + pickle.STOP
        assert pickle.loads(stored) is public(name)


@pytest.mark.parametrize(("command", "flags"), each("flags"))
def test_commands_keep_their_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    options = re.findall(r"(?m)^  (-.*?)(?:  |$)", capsys.readouterr().out)
    assert set(flags.split()) <= set(re.split(r"[ ,]+", " ".join(options)))
