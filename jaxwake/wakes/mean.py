"""Several wake models at once: the energy is the mean of those that each gives."""

from collections.abc import Sequence

from jaxwake.core.wake import Wake


class Mean(Wake):
    rotor = "own"

    def __init__(self, members: Sequence[Wake], superpositions: Sequence[str]) -> None:
        self.members, self.rules = tuple(members), " ".join(superpositions)
        self.name = "+".join(member.name for member in members)

    @property
    def models(self) -> list[tuple[Wake, str | None]]:
        return list(zip(self.members, self.rules.split(), strict=True))

    @property
    def numbers(self) -> dict[str, float]:
        return {f"{one.name} {key}": value for one in self.members for key, value in one.numbers.items()}
