"""Where fits run. This is the only package that imports Ray, and only once it is needed."""

from evosearch.compute.executor import Executor
from evosearch.compute.local import local_ray
from evosearch.compute.machine import granted_cpus
from evosearch.compute.opening import Launcher, open_executor

__all__ = ["Executor", "Launcher", "granted_cpus", "local_ray", "open_executor"]
