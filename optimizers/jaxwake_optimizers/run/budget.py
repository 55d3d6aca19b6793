"""What a run may spend."""

from typing import NamedTuple


class Budget(NamedTuple):
    """The first of these to be spent ends the run. Only without the two counts does the clock steer it."""

    iterations: int | None = None
    seconds: float | None = None
    evaluations: int | None = None

    @property
    def by_clock(self) -> bool:
        return self.iterations is None and self.evaluations is None

    @property
    def most_steps(self) -> int | None:
        """Steps that score nothing, as on a full site, must not go on for ever."""
        return self.iterations or self.evaluations

    def less(self, iterations: int, evaluations: int) -> "Budget":
        """What is left of the two counts after so many."""
        return self._replace(
            iterations=self.iterations and max(self.iterations - iterations, 0),
            evaluations=self.evaluations and max(self.evaluations - evaluations, 0),
        )

    def spent_by(self, iterations: int, evaluations: int) -> str | None:
        if self.iterations is not None and iterations >= self.iterations:
            return "iterations"
        if self.evaluations is not None and max(iterations, evaluations) >= self.evaluations:
            return "evaluations"
        return None
