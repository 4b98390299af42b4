"""A model's blueprint as it was exported, whatever has become of its family since."""

import ast
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from evosearch.export.description import BLUEPRINT, GENOME, SOURCE, ModelDescription
from evosearch.export.runtime import damaged
from evosearch.networks.blueprint import Block, Blueprint, Branch, Layer
from evosearch.networks.building import build_layer, seeded
from evosearch.runs import read_json

# How format 1 wrote a block and its layers into network.py.
_BLOCK = re.compile(r"blocks\[('.*')\] = nn\.Sequential\(\n((?: {8}.*\n)*) {4}\)  # gives (.*)")


def read_blueprint(folder: Path) -> Blueprint:
    """Read blueprint.json, or recover the blueprint of a format 1 model from its network.py."""
    path = folder / BLUEPRINT
    try:
        table = read_json(path) if path.exists() else _from_format_1(folder)
        module = table.get("module")
        first, *others = (_branch(own, bool(module)) for own in (table, *table.get("branches", ())))
        return Blueprint(
            (replace(first, blocks=first.blocks[:-1]), *others), first.blocks[-1], module
        )
    except (OSError, SyntaxError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(path if path.exists() else folder / SOURCE, error) from None


def _branch(table: dict[str, Any], described: bool) -> Branch:
    blocks = tuple(
        Block(
            block["name"],
            tuple(_layer(own, described) for own in block["layers"]),
            tuple(block["shape"]),
            block["reads_channels"],
        )
        for block in table["blocks"]
    )
    name = table.get("input", "input")
    return Branch(tuple(table["shape"]), table["keep"], table["scaling"], blocks, name)


def _layer(table: dict[str, Any], described: bool) -> Layer:
    """Read a layer. Those of a user's module are only `described`, and are never built."""
    arguments = {k: tuple(v) if isinstance(v, list) else v for k, v in table["arguments"].items()}
    if described:
        weights = {name: tuple(shape) for name, shape in table["weights"].items()}
    else:
        with seeded():
            built = build_layer(Layer(table["module"], arguments))  # refuses what is no layer
        weights = {name: tuple(weight.shape) for name, weight in built.named_parameters()}
    return Layer(table["module"], arguments, weights, table["operations"])


def _from_format_1(folder: Path) -> dict[str, Any]:
    """The file is parsed, and never run. Only the total of multiply-adds is known."""
    text, blocks = (folder / SOURCE).read_text(encoding="utf-8"), []
    for name, lines, shape in _BLOCK.findall(text):
        calls: Any = ast.parse(f"[{lines}]", mode="eval").body
        layers = [
            {
                "module": ast.unparse(call.func).removeprefix("nn."),
                "arguments": {key.arg: ast.literal_eval(key.value) for key in call.keywords},
                "operations": 0,
            }
            for call in calls.elts
        ]
        name, shape = ast.literal_eval(f"{name}, {shape}")
        blocks.append({"name": name, "layers": layers, "shape": shape, "reads_channels": False})
    blocks[-1]["layers"][-1]["operations"] = ModelDescription.read(folder).measured["operations"]
    shape = ast.literal_eval(re.findall(r"^SHAPE = (.*)", text, re.M)[0])
    size = int(re.findall(r"= Input\(size=(\d+)", text)[0])
    scaling = read_json(folder / GENOME)["genome"]["scaling"]
    return {
        "shape": shape,
        "keep": 0 if size == shape[0] else size,
        "scaling": scaling,
        "blocks": blocks,
    }
