"""Our wakes, as PyWake builds them."""

import warnings
from typing import Any


def pywake_model(wake: str, site: Any, turbines: Any, blockage: bool = False) -> Any:
    from py_wake.deficit_models import NOJDeficit, NOJLocalDeficit, SelfSimilarityDeficit2020
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014, Niayifar_PorteAgel_2016
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.superposition_models import LinearSum, SquaredSum
    from py_wake.wind_farm_models import All2AllIterative, PropagateDownwind

    warnings.filterwarnings("ignore", "os.fork|The .* model is not representative")
    park2 = NOJLocalDeficit(ct2a=ct2a_mom1d, a=[0, 0.06], use_effective_ti=False)
    model = {
        "jensen": lambda: PropagateDownwind(
            site, turbines, NOJDeficit(ct2a=ct2a_mom1d, k=0.04), SquaredSum()
        ),
        "park2": lambda: PropagateDownwind(site, turbines, park2, LinearSum()),
        "bastankhah": lambda: Bastankhah_PorteAgel_2014(site, turbines, k=0.0324555),
        "niayifar": lambda: Niayifar_PorteAgel_2016(site, turbines),
        "turbopark": lambda: Nygaard_2022(site, turbines),
    }[wake]()
    if not blockage:
        return model
    return All2AllIterative(
        site,
        turbines,
        model.wake_deficitModel,
        model.superpositionModel,
        turbulenceModel=model.turbulenceModel,
        blockage_deficitModel=SelfSimilarityDeficit2020(superpositionModel=LinearSum()),
    )
