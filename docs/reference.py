"""Writes the API reference from the code's own signatures and docstrings."""

import inspect
import re

import mealgebra as me

# Each public name goes to the section that has a prefix of its module.
SECTIONS = {
    "Models": ("models", "fitting"),
    "Combinators": ("algebra.combinators", "algebra.functions"),
    "Channels and triples": (
        "algebra.distribution",
        "algebra.channel",
        "algebra.event",
        "algebra.matrix_exponential",
        "display",
        "graph",
    ),
    "Metrics": ("metrics", "sampling"),
    "Signals": ("signals",),
    "Closed forms": ("symbolic",),
    "Plots": ("plots",),
    "Errors and warnings": ("errors",),
}


def call(name, function):
    """The signature without annotations."""
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"`{name}{inspect.Signature(bare)}`"


def prose(thing):
    """A docstring as Markdown."""
    paragraphs = []
    for paragraph in inspect.getdoc(thing).split("\n\n"):
        paragraph = paragraph.removeprefix("Examples\n--------\n")
        if paragraph.startswith(">>>"):
            paragraph = f"```pycon\n{paragraph}\n```"
        elif paragraph.startswith(("Attributes\n", "Parameters\n", "Raises\n")):
            lead = "- Raises " if paragraph.startswith("Raises") else "- "
            entries = re.findall(r"^(\S.*)\n((?: {4}.*\n?)+)", paragraph, re.MULTILINE)
            paragraph = "\n".join(
                f"{lead}`{key}`: {' '.join(text.split())}" for key, text in entries
            )
        paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


def members(owner):
    """Methods and properties, in the order of the source."""
    for base in owner.__mro__:
        if base.__module__.startswith("mealgebra") and not issubclass(base, Exception):
            for name, member in vars(base).items():
                if not name.startswith("_") and not inspect.ismemberdescriptor(member):
                    yield name, member


def entry(name, thing, described):
    yield f"### {name}"
    made_by_users = not inspect.isclass(thing) or name == "ME" or name.startswith(("Matrix", "Biv"))
    if made_by_users:
        yield call(name, thing)
    yield prose(thing)
    inherited = []
    for label, member in members(thing) if inspect.isclass(thing) else ():
        if member in described:
            inherited.append(f"`{label}`")
            continue
        described.add(member)
        heading = call(f".{label}", member) if inspect.isfunction(member) else f"`.{label}`"
        yield f"**{heading}** {prose(member)}"
    if inherited:
        yield f"As above: {', '.join(inherited)}."


def reference():
    parts = ["# API reference", "Generated from the code by `python docs/regenerate.py`."]
    described = set()
    for title, prefixes in SECTIONS.items():
        parts.append(f"## {title}")
        for prefix in prefixes:
            things = [(name, getattr(me, name)) for name in me.__all__]
            for name, thing in sorted(things, key=lambda pair: pair[1].__module__):
                if thing.__module__.startswith(f"mealgebra.{prefix}"):
                    parts += entry(name, thing, described)
    return "\n\n".join(parts) + "\n"
