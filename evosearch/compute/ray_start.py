"""`ray start`, for a node that knows its address: python -m evosearch.compute.ray_start HOST ...

Even when given the address, Ray looks it up again by routing towards a public DNS server. The
switch that stops this also forbids joining a cluster. So the switch stays on in the environment,
for the processes that Ray starts, and this process answers the look-up itself.
"""

import sys

from ray._private import ray_constants, services
from ray.scripts.scripts import cli

if __name__ == "__main__":
    host, *options = sys.argv[1:]
    ray_constants.ENABLE_RAY_CLUSTER = True
    services.node_ip_address_from_perspective = lambda *_: host
    cli(["start", f"--node-ip-address={host}", *options], prog_name="ray")
