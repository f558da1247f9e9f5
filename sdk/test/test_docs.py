"""Installs each client outside the checkout, and runs the docs' examples as they are written."""

import json
import re
import shutil
import sys
import sysconfig

import pytest

from conftest import HERE, REPOSITORY, run
from rookery import Rookery

TSC = [HERE / "node_modules/.bin/tsc", "--ignoreConfig", "--strict", "--skipLibCheck"]
TSC += ["--target", "es2022", "--module", "nodenext", "--types", "node", "--typeRoots", HERE / "node_modules/@types"]


def blocks(page, language, cluster=None):
    found = re.findall(rf"```{language}\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)
    assert found
    return [re.sub(r"http://127\.0\.0\.1:400(\d)", lambda url: cluster.urls[int(url[1])], block) for block in found]


@pytest.fixture
def source(tmp_path):
    """A git repository with the clients as they are now, and nothing built."""
    source = tmp_path / "rookery"
    for name in ("python", "typescript"):
        ignored = shutil.ignore_patterns("dist", "node_modules", "__pycache__", ".*_cache")
        shutil.copytree(REPOSITORY / "sdk" / name, source / "sdk" / name, ignore=ignored)
    shutil.copy(REPOSITORY / "package.json", source)
    commit = "git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test"
    run("sh", "-c", commit, cwd=source)
    return source


def install_command(page, way, source, built):
    if way == "package":
        return built
    command = blocks(page, "sh")[0].splitlines()[["path", "git"].index(way)]
    return command.replace("./sdk", f"{source}/sdk").replace("$REPOSITORY", f"file://{source}")


@pytest.mark.parametrize("way", ["package", "path", "git"])
def test_python_installs_and_runs_its_readme(way, cluster, source, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    built = f"{sys.executable} -m pip wheel -q --no-deps {source}/sdk/python && pip install rookery_client-*.whl"
    command = install_command("sdk/python/README.md", way, source, built)
    run("sh", "-c", command.replace("pip install", f"{sys.executable} -m pip --python {python} install"), cwd=tmp_path)
    output = run(python, "-c", blocks("sdk/python/README.md", "python", cluster)[0], cwd=tmp_path)
    assert output == "Where is my order? It left today.\n"


@pytest.mark.parametrize("way", ["package", "path", "git"])
def test_typescript_installs_and_runs_its_readme(way, cluster, source, tmp_path):
    app = tmp_path / "app"
    app.mkdir()
    (app / "package.json").write_text('{"type": "module"}')
    built = f"npm pack {source}/sdk/typescript && npm install ./rookery-client-*.tgz"
    run("sh", "-c", install_command("sdk/typescript/README.md", way, source, built), cwd=app)
    (app / "main.ts").write_text(blocks("sdk/typescript/README.md", "ts", cluster)[0])
    run(*TSC, "main.ts", cwd=app)
    assert run("node", "main.js", cwd=app) == "Where is my order? It left today.\n"


def test_the_root_package_is_the_typescript_client():
    root = json.loads((REPOSITORY / "package.json").read_text().replace("sdk/typescript/", ""))
    client = json.loads((REPOSITORY / "sdk/typescript/package.json").read_text())
    client["scripts"]["prepare"] += " -p sdk/typescript"
    assert root == client | {"description": root["description"]}


@pytest.fixture
def project(tmp_path):
    (tmp_path / "node_modules").symlink_to(HERE / "node_modules")
    (tmp_path / "package.json").write_text('{"type": "module"}')
    return tmp_path


def program(project, language, text):
    """Returns the command that runs an example, once it has passed its type checker."""
    if language == "ts":
        (project / "main.ts").write_text(text)
        run(*TSC, "main.ts", cwd=project)
        return ["node", "main.js"]
    (project / "main.py").write_text(text)
    run(
        f"{sysconfig.get_path('scripts')}/mypy",
        "--cache-dir",
        HERE.parent / "python/.mypy_cache",
        "--strict",
        "--allow-untyped-defs",
        "--allow-any-generics",
        "main.py",
        cwd=project,
    )
    return [sys.executable, "main.py"]


def model_env(cluster, model):
    return {"ROOKERY_URL": ",".join(cluster.urls), "OPENAI_BASE_URL": f"{model.url}/v1", "MODEL": "m"}


@pytest.mark.parametrize("language", ["python", "ts"])
def test_the_tutorial(language, cluster, model, project, id):
    command = program(project, language, blocks("docs/tutorial.md", language, cluster)[0])
    for numbers in (range(10), range(10, 30)):
        questions = "".join(f"question {n}\n" for n in numbers)
        output = run(*command, id, cwd=project, env=model_env(cluster, model), input=questions)
        assert re.findall(r"answer (\d+)", output) == [str(n) for n in numbers]
    assert model.has_seen_a_cut


def test_the_five_lines(cluster, model):
    with Rookery(cluster.urls) as rookery:
        chat = rookery.context("support-7", message_format="openai-chat")
        chat.rewind(0)
        chat.append({"role": "system", "content": "rules"})
        around = "import openai; model = 'm'; question = 'question 0'\n"
        run(sys.executable, "-c", around + blocks("README.md", "python", cluster)[0], env=model_env(cluster, model))
        assert chat.window()["open_calls"] == ["call_0_0"]
        chat.delete(purge=True)


@pytest.mark.parametrize("language", ["python", "ts"])
def test_the_frameworks_examples_have_the_right_types(language, project):
    for example in blocks("docs/frameworks.md", language):
        program(project, language, example)


def test_the_readme_has_the_versions_that_are_locked():
    locked = (HERE / "requirements.txt").read_text()
    locked += "".join(f"{n}=={v}\n" for n, v in re.findall(r'"(\S+)": "(\d\S+)"', (HERE / "package.json").read_text()))
    listed = re.findall(r"`([@\w/-]+)` (\d+\.\d+\.\d+)", (REPOSITORY / "README.md").read_text())
    assert listed
    assert [f"{n}=={v}" for n, v in listed if f"{n}=={v}" not in locked.splitlines()] == []
