"""The user's function, as a solver calls it."""

import math
from collections.abc import Sequence

import numpy as np

from .._errors import Unsupported
from .._operators import elementwise
from .._scanner import NAME
from .._session import Session
from .._traced import Traced, is_recording, is_traced, root_of, settled, untraced
from .._values import Value, flat, is_char, number, objects, operand, scalar, text

EVERYWHERE = (-math.inf, math.inf)


class Callback:
    """From a vector to a vector, which is the function's result number `which`."""

    def __init__(
        self,
        session: Session,
        function: Value,
        shape: Sequence[int] = (1, 1),
        extra: Sequence[Value] = (),
        which: int = 1,
    ) -> None:
        is_formula = is_char(function) and not NAME.fullmatch(text(function))
        self._function = session.run_text(f"@(x) {text(function)}", 1)[0] if is_formula else function
        self._session = session
        self._shape = shape
        self._extra = extra
        self._which = which
        self._known: dict[bytes, np.ndarray] = {}

    def __call__(self, point: np.ndarray) -> np.ndarray:
        """On plain numbers, with NaN for what is complex."""
        self._session.spend(100 * point.size)
        if (key := point.tobytes()) not in self._known:
            shared = dict(self._session.globals)
            with untraced():
                result = self.in_full(point)
            self._session.globals.update(shared)  # which may be traced
            self._known[key] = np.where(result.imag == 0, result.real, np.nan)
        return self._known[key].copy()

    def at(self, x: float | np.ndarray) -> float:
        return number(self(np.atleast_1d(x)))

    def in_full(self, point: np.ndarray) -> np.ndarray:
        """It may be traced, and is then NaN where the function fails."""
        session = self._session
        outer = session.is_reached, session.has_failed
        session.is_reached, session.has_failed = 1.0, 0.0
        try:
            arguments = [point.reshape(self._shape, order="F").copy(), *self._extra]
            result = operand(session.invoke(self._function, arguments, self._which)[self._which - 1])
            if isinstance(session.has_failed, Traced):
                result = elementwise("select", scalar(session.has_failed), math.nan, result)
        finally:
            session.is_reached, session.has_failed = outer
        return flat(result)

    def following(self, root: np.ndarray, bracket: tuple[float, float] = EVERYWHERE) -> np.ndarray:
        """The root, as it depends on the traced numbers that the function uses."""
        if not (is_recording.get() and is_traced(self.in_full(root))):
            return root
        unknowns = [Traced(float(value)) for value in root]
        residuals = self.in_full(objects(unknowns, (-1,)))
        return settled(objects(root_of(unknowns, list(residuals), bracket), (-1,)))

    def require_plain(self, point: float | np.ndarray, name: str) -> None:
        if is_traced(self.in_full(np.atleast_1d(point))):
            raise Unsupported(f"{name} is given a function that depends on the parameters")
