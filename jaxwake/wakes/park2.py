"""Park2 (Rathmann et al. 2018, DTU Wind Energy E-0160)."""

from dataclasses import dataclass

from jax import Array

from jaxwake.core.wake import Pair, Traits
from jaxwake.wakes.jensen import AtHub, Jensen


@dataclass(frozen=True)
class Park2(Jensen):
    """Jensen's wake as a fraction of its source's own waked speed, and added up linearly.

    Args:
        decay: The wake expansion: usually 0.06 at sea and 0.09 on land.
    """

    decay: Array | float = 0.06

    name, superposition = "park2", "linear"
    traits = Traits(local_scaling=True, usual_decay={"land": 0.09, "sea": 0.06}, windio="Jensen")

    def at_point(self) -> "Park2":
        return self.changed(at_hub=True)

    def geometry(self, pair: Pair) -> Array:
        return AtHub(self.decay).geometry(pair) if vars(self).get("at_hub") else super().geometry(pair)
