"""The estimated_params blocks: what is estimated, with its start, bounds and prior."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..core import unknown_name
from ..errors import PriorError
from ..matlab import Call, Name, Node, Number
from ..model import Prior, priors
from ._grammar import Command, Row, parse
from ._shocks import ordered_pair
from ._source import Line, Place, excerpt
from ._statements import Statement
from ._structure import Structure

SHAPES = ["beta", "gamma", "normal", "uniform", "inv_gamma", "inv_gamma1", "inv_gamma2", "weibull"]


class Key(NamedTuple):
    """What is estimated: a parameter, or with the word "stderr" or "corr" that of one or two shocks or series."""

    word: str
    names: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join([self.word, *self.names]).strip()


# In the order of Dynare's vector of estimates.
GROUPS = {
    "shocks_std": "standard deviation of shocks",
    "measurement_errors_std": "standard deviation of measurement errors",
    "shocks_corr": "correlation of shocks",
    "measurement_errors_corr": "correlation of measurement errors",
    "parameters": "parameters",
}


def group_of(key: Key, structure: Structure) -> str:
    if not key.word:
        return "parameters"
    owner = "measurement_errors" if structure.kinds[key.names[0]] == "var" else "shocks"
    return f"{owner}_{'std' if key.word == 'stderr' else 'corr'}"


def in_dynare_order(keys: Iterable[Key], structure: Structure) -> list[Key]:
    return sorted(keys, key=lambda key: list(GROUPS).index(group_of(key, structure)))


@dataclass
class Entry:
    """One estimated parameter. NaN stands for a field left empty, as in Dynare."""

    place: Place
    start: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    shape: str = ""  # empty under maximum likelihood
    mean: float = math.nan
    sd: float = math.nan
    third: float = math.nan
    fourth: float = math.nan

    def centre(self) -> float:
        return (self.third + self.fourth) / 2 if self.shape == "uniform" and self._has_ends() else self.mean

    def prior(self, key: Key, tails: float = 0.0) -> Prior:
        """With the probability `tails` cut from each end, as by prior_trunc."""
        low, high = {"": (-math.inf, math.inf), "stderr": (0.0, math.inf), "corr": (-1.0, 1.0)}[key.word]
        try:
            if tails and self.shape:
                left, right = self._uncut().quantile([tails, 1 - tails]).tolist()
                low, high = max(low, left), min(high, right)
            return self._distribution(max(_or(self.lower, low), low), min(_or(self.upper, high), high))
        except PriorError as error:
            cut = f" with prior_trunc={tails:g}" if tails else ""
            raise self.place.error(f"the prior of {key} cannot be used{cut}. {error}") from None

    def mass(self, lower: float, upper: float) -> float:
        """The probability of an interval, before bounds are applied. NaN stands for no end."""
        try:
            return math.exp(self._distribution(_or(lower, -math.inf), _or(upper, math.inf)).log_mass)
        except (PriorError, ValueError):  # an interval outside the support, or the log of zero
            return 0.0

    def _uncut(self) -> Prior:
        return self._distribution(-math.inf, math.inf)

    def _has_ends(self) -> bool:
        return not math.isnan(self.third + self.fourth)

    def _distribution(self, lower: float, upper: float) -> Prior:
        if not self.shape:
            return priors.flat(lower, upper)
        bounds = {"lower": lower, "upper": upper}
        if self.shape == "uniform" and self._has_ends():
            return _uniform(self.third, self.fourth, lower, upper)
        if math.isnan(self.mean) or math.isnan(self.sd):
            raise PriorError("Give its mean and standard deviation after the shape.")
        if self.shape == "uniform":
            half = self.sd * math.sqrt(3)
            return _uniform(self.mean - half, self.mean + half, lower, upper)
        if self.shape == "normal":
            return priors.normal(self.mean, self.sd, **bounds)
        if self.shape == "beta":
            return priors.beta(self.mean, self.sd, support=(_or(self.third, 0), _or(self.fourth, 1)), **bounds)
        family = {"gamma": priors.gamma, "weibull": priors.weibull, "inv_gamma2": priors.inv_gamma_ordinary}
        make = family.get(self.shape, priors.inv_gamma_dynare)
        return make(self.mean, self.sd, shift=_or(self.third, 0), **bounds)


def _uniform(left: float, right: float, lower: float, upper: float) -> Prior:
    """Uniform from `left` to `right`, and cut at the bounds without renormalising."""
    return priors.uniform(max(left, lower), min(right, upper), support=(left, right))


def _or(value: float, default: float) -> float:
    return default if math.isnan(value) else value


@dataclass
class Estimated:
    entries: dict[Key, Entry] = field(default_factory=dict)
    use_calibration: bool = False
    warnings: list[str] = field(default_factory=list)

    def copy(self) -> "Estimated":
        entries = {key: replace(entry) for key, entry in self.entries.items()}
        return replace(self, entries=entries, warnings=list(self.warnings))

    def read(self, block: Statement, structure: Structure, number: Callable[[Node, Place], float]) -> None:
        options = parse(block.line, Command).options
        self.use_calibration |= "use_calibration" in options
        rows = [(line, *read_subject(line, structure)) for line in block.body]
        if "overwrite" in options:
            self.entries.clear()
        if block.word == "estimated_params" and self.entries:
            self._meet_another(block.line.place, [key for _, key, _ in rows])
        for line, key, fields in rows:
            shapes = [_shape(node, line.place) for node in fields]
            values = [
                math.nan if node is None or shape else number(node, line.place)
                for node, shape in zip(fields, shapes, strict=True)
            ]
            if any(_from_mode_of_inv_gamma(part) for node in fields if node for part in node.walk()):
                self.warnings.append(
                    f"{line.place}: the prior of {key} has the mode that mode_and_variance_to_mean asks for. "
                    "For a tight inverse gamma Dynare 5.3 misses it, and its prior then differs."
                )
            if block.word == "estimated_params":
                if key in self.entries:
                    raise line.place.error(f"{key} is estimated twice. Delete one of the lines.")
                self.entries[key] = _entry(line, values, shapes)
            elif key not in self.entries:
                self.warnings.append(
                    f"{line.place}: {key} is not estimated, so this line of {block.word} has no effect."
                )
            elif (block.word, len(values)) == ("estimated_params_remove", 0):
                del self.entries[key]
            elif (block.word, len(values)) == ("estimated_params_init", 1):
                self.entries[key].start = values[0]
            elif (block.word, len(values)) == ("estimated_params_bounds", 2):
                self.entries[key].lower, self.entries[key].upper = values
            else:
                raise line.place.error(f"{excerpt(line.text)} has the wrong number of values for {block.word}.")

    def _meet_another(self, place: Place, keys: list[Key]) -> None:
        """Dynare 5 replaces the earlier block. Later versions join the two, and so refuse a name that is in both."""
        if self.entries.keys() & keys:
            self.entries.clear()
            outcome = "replaces the earlier one, as in Dynare 5"
        else:
            outcome = "is joined to the earlier one, as in Dynare 6. Dynare 5.3 would estimate only this one"
        self.warnings.append(
            f"{place}: this estimated_params block {outcome}. Write one block, or estimated_params(overwrite)."
        )


def _from_mode_of_inv_gamma(node: Node) -> bool:
    match node:
        case Call("mode_and_variance_to_mean", [_, _, Number(3), *_]):
            return True
    return False


def _shape(node: Node | None, place: Place) -> str:
    name = node.name.lower() if isinstance(node, Name) else ""
    if name.endswith("_pdf") and name[:-4] not in SHAPES:
        raise place.error(str(unknown_name("prior", name, [f"{shape}_pdf" for shape in SHAPES])))
    return name[:-4] if name.endswith("_pdf") else ""


def read_subject(line: Line, structure: Structure) -> tuple[Key, list[Node | None]]:
    """What a line is about, and its other fields."""
    (word, *names), fields = parse(line, Row)
    if not names:
        structure.require(word, line.place, "parameter", "parameters")
        return Key("", (word,)), fields
    word = word.lower()
    if word == "corr" and fields and isinstance(second := fields[0], Name):
        names.append(second.name)
        del fields[0]
    if (word, len(names)) not in [("stderr", 1), ("corr", 2)]:
        raise line.place.error(f"cannot read {excerpt(line.text)}. Is a comma or a semicolon missing?")
    for name in names:
        if name not in structure.observed:
            structure.require(name, line.place, "shock or observed variable", "varexo", "var")
    return Key(word, ordered_pair(names, structure, line.place) if word == "corr" else tuple(names)), fields


def _entry(line: Line, values: list[float], shapes: list[str]) -> Entry:
    at = next((index for index, shape in enumerate(shapes) if shape), len(values))
    if at not in (0, 1, 3) or len(values) - at not in (0, 3, 4, 5, 6):
        raise line.place.error(
            f"cannot read {excerpt(line.text)}. Write 'name, [start, [lower, upper,]] shape, mean, sd;'."
        )
    start, lower, upper = (values[:at] + [math.nan] * 3)[:3]
    return Entry(line.place, start, lower, upper, "".join(shapes[at : at + 1]), *values[at + 1 : at + 5])
