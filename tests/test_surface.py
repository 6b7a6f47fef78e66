"""The public surface only ever grows: a program written for one release works with the next."""

import argparse
import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

from pydantic import BaseModel

import flows
import twolevel
import twolevel.report
from flows.cli import build_parser
from flows.sweeps.cases import Axes

RECORD = Path(__file__).with_name("surface.txt")


def arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = position if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else "keyword"
        optional = parameter.default is not parameter.empty or "VAR" in parameter.kind.name
        yield f"{name}({parameter.name}) {place} {'optional' if optional else 'required'}"


def python_names():
    for package in (twolevel, twolevel.report, flows):
        for short in package.__all__:
            name, item = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            if inspect.isfunction(item) or item is twolevel.TwoStageModel:
                yield from arguments(name, item)
            elif dataclasses.is_dataclass(item):
                members = {*dir(item), *(field.name for field in dataclasses.fields(item))}
                for member in (member for member in members if not member.startswith("_")):
                    yield f"{name}.{member}"
                    if callable(method := getattr(item, member, None)):
                        yield from arguments(f"{name}.{member}", method)


def flags(parser, name):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield from flags(inner, f"{name} {command}")
        else:
            for flag in action.option_strings or [action.dest.upper()]:
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def keys(schema: type[BaseModel]):
    described = schema.model_json_schema()
    for table in (described, *described.get("$defs", {}).values()):
        yield from (f"key {table['title']}.{key}" for key in table.get("properties", ()))


def surface():
    tables = (twolevel.Study, twolevel.Settings, Axes)
    return {
        *python_names(),
        *flags(build_parser(), "twolevel"),
        *(k for t in tables for k in keys(t)),
    }


def test_nothing_public_was_removed_or_added_by_accident():
    recorded, found = set(RECORD.read_text().splitlines()), surface()
    assert not recorded - found, "this would break users' programs"
    assert not found - recorded, f"if this is meant to be public, add it to {RECORD.name}"


def test_reading_a_study_imports_no_library_that_is_slow():
    program = """
import sys, twolevel
twolevel.load_study("hospital"), twolevel.Plan
assert not {"pyomo", "pandas", "bokeh", "sklearn", "dask"} & set(sys.modules), sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program], check=True)
