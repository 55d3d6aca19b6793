"""What it takes to write a search method. docs/extending.md has an example.

Give one to `jaxwake.optimize` or `jaxwake.sweep` in place of a name.
"""

from jaxwake_optimizers.design import Design
from jaxwake_optimizers.method import Method, Progress, Step, first_population, method, setting
from jaxwake_optimizers.task import Task

Layouts = Design

__all__ = ["Design", "Layouts", "Method", "Progress", "Step", "Task", "first_population", "method", "setting"]
