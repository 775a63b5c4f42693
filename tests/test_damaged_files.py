"""A damaged checkpoint is refused, and never changes a result."""

import json
from pathlib import Path

import numpy as np
import pytest

import imspe_sym as im
from imspe_sym._phases.checkpoint import Checkpoint as Sweep
from imspe_sym._proof.branch.checkpoint import Checkpoint


def flipped(content, place, bit=0):
    return content[:place] + bytes([content[place] ^ 1 << bit]) + content[place + 1 :]


def test_every_flip_in_a_proofs_checkpoint(tmp_path, monkeypatch):
    path, saved, save = tmp_path / "proof.npz", [], Checkpoint.save
    monkeypatch.setattr(Checkpoint, "save", lambda own, *x: (saved.append(own), save(own, *x)))
    im.prove_optimal([-0.547984842187, 0.547984842187], im.Model(1), checkpoint=path)
    checkpoint = saved[0]
    finished, tree = checkpoint.load()
    checkpoint.save(whole := finished.whole(checkpoint._goal), tree)
    content, refusals = path.read_bytes(), 0
    for place in range(len(content)):
        path.write_bytes(flipped(content, place, place % 2 * 3))
        try:
            frontier, loaded = checkpoint.load()
            assert np.array_equal(frontier.boxes, whole.boxes) and loaded.texts() == tree.texts()
        except im.InputError as error:
            refusals += "damaged" in str(error)
    assert refusals > len(content) / 2
    path.write_bytes(flipped(content, content.index(b"PK\x01\x02") + 8))
    with pytest.raises(im.InputError, match="damaged"):
        checkpoint.load()


def test_every_flip_in_a_sweep_file(tmp_path):
    path = tmp_path / "sweep.jsonl"
    im.phases.diagram(["0.128"], ["0.00016"], checkpoint=path)
    content = path.read_bytes()
    settings = json.loads(content.splitlines()[0])["settings"]
    whole = Sweep(path, settings)._records
    for place in range(len(content)):
        path.write_bytes(flipped(content, place))
        try:
            assert all(whole[step] == x for step, x in Sweep(path, settings)._records.items())
        except im.InputError:
            assert path.read_bytes() == flipped(content, place)


@pytest.mark.parametrize(
    ("old", "new"),
    [('"step": [0', '"step": [7'), ('"center": [', '"center": [1, '), ("[{", "[" * 5000)],
    ids=["step", "center", "nesting"],
)
def test_a_sweep_without_checksums_is_checked_for_its_shape(old, new, tmp_path):
    sample = Path(__file__).parent / "data" / "released" / "f83300f" / "sweep.jsonl"
    (path := tmp_path / "sweep.jsonl").write_text(sample.read_text().replace(old, new, 1))
    with pytest.raises(im.InputError, match=r"Line 2 of .* is damaged"):
        im.phases.diagram(["0.128"], ["0.00016", "0.1"], checkpoint=path)
