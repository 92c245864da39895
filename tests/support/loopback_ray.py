"""The `ray` command, for a second node on loopback.

The switch that keeps Ray on 127.0.0.1 also makes `ray start --address` refuse. This lifts the refusal alone.
"""

from types import SimpleNamespace

from ray.scripts import scripts

if __name__ == "__main__":
    scripts.ray_constants = SimpleNamespace(**vars(scripts.ray_constants) | {"ENABLE_RAY_CLUSTER": True})
    scripts.main()
