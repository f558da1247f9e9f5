import os
import subprocess
import uuid
from pathlib import Path

import httpx
import pytest

from cluster import ROOT_KEY, Cluster, faulty_proxy
from model import Model

HERE = Path(__file__).parent
REPOSITORY = HERE.parent.parent

# No SDK may send a trace, or look for credentials, anywhere.
os.environ |= {
    "OPENAI_AGENTS_DISABLE_TRACING": "1",
    "LANGSMITH_TRACING": "false",
    "LANGCHAIN_TRACING_V2": "false",
    "OTEL_SDK_DISABLED": "true",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "OPENAI_API_KEY": "test",
    "OPENAI_BASE_URL": "http://127.0.0.1:1",
    "NO_PROXY": "127.0.0.1",
    "ROOKERY_API_KEY": ROOT_KEY,
}


def run(*command, cwd=HERE, env=None, input=""):
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | (env or {}), input=input, text=True, capture_output=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def nodes(tmp_path_factory):
    directory = tmp_path_factory.mktemp("cluster")
    run("go", "build", "-o", directory / "rookery", "./cmd/rookery", cwd=REPOSITORY)
    nodes = Cluster(directory / "rookery", directory)
    yield nodes
    for i in list(nodes.processes):
        nodes.kill(i)


@pytest.fixture
def cluster(nodes):
    nodes.heal()
    return nodes


@pytest.fixture
def proxy(cluster):
    with httpx.Client(base_url=cluster.urls[0]) as node, faulty_proxy(node) as url:
        yield url


@pytest.fixture
def model():
    with Model().serving() as model:
        yield model


@pytest.fixture
def id():
    return f"chat/{uuid.uuid4().hex} é"
