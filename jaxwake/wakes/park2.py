"""Park2 (Rathmann et al. 2018, DTU Wind Energy E-0160)."""

from dataclasses import dataclass
from types import MappingProxyType

from jax import Array

from jaxwake.core.wake import Pair
from jaxwake.wakes.jensen import AtHub, Jensen


@dataclass(frozen=True)
class Park2(Jensen):
    """Jensen's wake as a part of its source's own waked speed, and added up linearly.

    Args:
        decay: The wake expansion: usually 0.06 at sea and 0.09 on land.
    """

    decay: Array | float = 0.06

    name, superposition, local_scaling = "park2", "linear", True
    usual_decay = MappingProxyType({"land": 0.09, "sea": 0.06})

    def at_point(self) -> "Park2":
        return self.changed(at_hub=True)

    def geometry(self, pair: Pair) -> Array:
        return AtHub(self.decay).geometry(pair) if vars(self).get("at_hub") else super().geometry(pair)
