"""A real Ray cluster on loopback that contacts no other host.

Even with the dashboard and usage statistics off, Ray's head starts an API server that asks the metadata addresses of
three clouds where it runs. Nothing here needs that server, so it is left out.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

from ray._private import ray_constants
from ray._private.node import Node
from ray.cluster_utils import Cluster

NODE = {"num_cpus": 1, "num_gpus": 0, "node_ip_address": "127.0.0.1", "object_store_memory": 200 << 20}
NOTICE_DEATHS_SOON = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 300}


@contextmanager
def two_nodes() -> Iterator[Cluster]:
    """Two nodes of one core each. Ray's files stay in a temporary folder, whose path is short enough for sockets."""
    assert not ray_constants.ENABLE_RAY_CLUSTER, "set RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 before importing ray"
    # Python remembers its first temporary folder, which must not be the one that goes with the cluster.
    tempfile.gettempdir()
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder,
        mock.patch.dict(os.environ, HOME=folder, TMPDIR=folder, RAY_TMPDIR=folder, RAY_USAGE_STATS_ENABLED="0"),
        mock.patch.object(Node, "start_api_server"),
    ):
        cluster = Cluster()
        try:
            cluster.add_node(**NODE, include_dashboard=False, no_monitor=True, _system_config=NOTICE_DEATHS_SOON)
            cluster.add_node(**NODE)
            yield cluster
        finally:
            cluster.shutdown()
