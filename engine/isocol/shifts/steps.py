"""The steps of a PROJ pipeline."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .subgrid import NotModelled


class Step(NamedTuple):
    name: str
    inverse: bool
    options: dict[str, str]
    text: str  # without its direction

    @property
    def is_vertical(self) -> bool:
        """Whether it changes only the heights, and all of them alike."""
        return self.name == "affine" and self.options.keys() <= {"s33", "zoff"}

    def number(self, name: str, default: float = 0.0) -> float:
        try:
            return float(self.options.get(name, default))
        except ValueError:
            raise NotModelled from None

    def __str__(self) -> str:
        return f"+step {'+inv ' * self.inverse}{self.text}"


def parse(pipeline: str) -> list[Step]:
    groups: list[list[str]] = [[]]
    for word in re.findall(r'(?:[^\s"]|"[^"]*")+', pipeline):
        if word.lstrip("+") == "step":
            groups.append([])
        else:
            groups[-1].append(word.lstrip("+"))
    # Options before the first step hold for every step.
    shared = [word for word in groups.pop(0) if word != "proj=pipeline"]
    steps = []
    for words in [group + shared for group in groups] or [shared]:
        kept = [word for word in words if word != "inv"]
        options = {
            key: value.strip('"') for key, _, value in (w.partition("=") for w in kept[::-1])
        }
        text = " ".join(f"+{word}" for word in kept)
        steps.append(Step(options.pop("proj", ""), "inv" in words, options, text))
    return steps


def reversed_steps(steps: Sequence[Step]) -> list[Step]:
    return [step._replace(inverse=not step.inverse) for step in reversed(steps)]


def _metres(unit: str) -> float:
    import pyproj

    known = {u.proj_short_name: u.conv_factor for u in pyproj.get_units_map().values()}
    return known.get(unit) or float(unit)


def _height_gain(step: Step) -> float:
    if step.name == "axisswap" and step.options.get("order", "").endswith(",-3"):
        return -1
    old, new = (step.options.get(key, "m") for key in ("z_in", "z_out"))
    return _metres(old) / _metres(new) if step.name == "unitconvert" and old != new else 1


def with_heights_apart(steps: Sequence[Step]) -> Iterator[Step]:
    """Where a step sets the unit or the direction of the heights too, that becomes a step."""
    for step in steps:
        if (gain := _height_gain(step)) != 1:
            yield from parse(f"{'+inv ' * step.inverse}+proj=affine +s33={gain!r}")
        yield step
