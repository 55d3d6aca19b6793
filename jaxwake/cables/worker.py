"""OptiWindNet as a program of its own: a line of JSON in, and a line out. It imports nothing of jaxwake.

In its own process, its native code can neither crash nor hold up a search. Numba can also be switched off
there: it would compile for 14 s to save 0.1 s.
"""

import faulthandler
import json
import os
import sys
from typing import TypedDict

IDLE_SECONDS = 30
Routes = list[tuple[int, list[list[float]]]]


class Request(TypedDict):
    turbines: list[list[float]]
    substations: list[list[float]]
    capacity: int
    sizes: list[int]  # what each turbine takes of the capacity
    rings: list[list[list[float]]]  # the border, then the obstacles
    patience: int  # 0 selects the greedy router
    seconds: float


def routed(request: Request) -> Routes:
    """Each turbine's next node, with substations from −1 down, and the corners on the way."""
    import hybgensea
    import networkx
    import numpy as np
    from optiwindnet.api import EWRouter, HGSRouter, WindFarmNetwork

    turbines, substations = np.array(request["turbines"]), np.array(request["substations"])[::-1]
    border, *obstacles = (np.array(ring).reshape(-1, 2) for ring in request["rings"])
    network = WindFarmNetwork(
        request["capacity"], turbines, substations, border, obstacles, turbine_powers=request["sizes"]
    )
    # With no time limit it stops after `patience` tries without a gain, so its result is reproducible.
    hybgensea.DEFAULT_ALGO_PARAMS["nbIter"] = request["patience"]
    network.optimize(router=HGSRouter(0, seed=0) if request["patience"] else EWRouter())
    graph, count = network.G, len(turbines)
    towards = {
        node: parent
        for root in range(-len(substations), 0)
        for node, parent in networkx.bfs_predecessors(graph, root)
    }
    places, same = graph.graph["VertexC"], graph.graph.get("fnT")
    found = []
    for turbine in range(count):
        node, corners = towards[turbine], []
        while node >= count:  # a bend, at a corner of the site or beside another turbine
            corners.append(places[node if same is None else same[node]].tolist())
            node = towards[node]
        found.append((int(node), corners))
    return found


def main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # keeps what native code prints out of the answers
    import optiwindnet.api  # noqa: F401

    faulthandler.dump_traceback_later(IDLE_SECONDS, exit=True)
    for line in sys.stdin:
        request = json.loads(line)
        faulthandler.dump_traceback_later(request["seconds"], exit=True)
        print("begun", file=answers, flush=True)
        try:
            answer: Routes | str = routed(request)
        except Exception as error:
            answer = f"{type(error).__name__}: {error!s:.150}"
        print(json.dumps(answer), file=answers, flush=True)
        faulthandler.dump_traceback_later(IDLE_SECONDS, exit=True)


if __name__ == "__main__":
    main()
