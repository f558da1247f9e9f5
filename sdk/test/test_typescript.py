import json
import random

from cluster import free_ports
from conftest import run
from rookery import Rookery
from test_python import CHAT, random_json, said


def test_the_typescript_client(cluster, proxy):
    rng = random.Random(2)
    odd = [said("a") | {"data": random_json(rng)} for _ in range(1000)]
    leader, urls = cluster.leader(), cluster.leader_first()
    with Rookery(urls) as rookery:
        rookery.context("odd", **CHAT).append(odd)
        env = {
            "ROOKERY_URL": ",".join(urls),
            "PROXY_URL": proxy,
            "CLOSED_URL": f"http://127.0.0.1:{free_ports(1)[0]}",
            "LEADER_PID": str(cluster.processes[leader].pid),
        }
        try:
            run("node", "--test", "--test-reporter=spec", "client.test.mjs", env=env)
        finally:
            cluster.kill(leader)
        assert json.dumps(rookery.context("odd-copy").turn()) == json.dumps(odd)
