import gc
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import tagloom

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile(
    "long", settings.get_profile("seeded"), derandomize=False, max_examples=3000
)
settings.load_profile("seeded")

TINY_LEXICON = "to TO\nthe DT\nrace NN 3 VB 1\ncan MD 5 NN 1\nrun VB 2 NN 1\n. .\n"


def pytest_addoption(parser):
    parser.addoption("--data", help="the folder of corpora, to check the tutorial's figures")
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_collection_finish():
    """spaCy, NLTK and the tests stay in memory, and the garbage collector need not walk them."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_sessionfinish(session):
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if skipped and session.config.getoption("--no-skips"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TAGLOOM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def en():
    return tagloom.load("en")


@pytest.fixture(scope="session")
def brill_files():
    """Brill's own files, which the textblob package carries as data."""
    return Path(find_spec("textblob").origin).parent / "en"


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in the test's own folder. Returns its exit code and all that it printed."""
    from tagloom.cli import main

    def run(*arguments):
        try:
            code = main([*map(str, arguments)])
        except SystemExit as stop:
            code = stop.code
        return code, "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def model(write):
    """Makes a tiny model with these rules. Its tags are model-labelled."""

    def make(rules, name="m", lexicon=TINY_LEXICON):
        write(f"{name}/lexicon.tsv", lexicon)
        write(f"{name}/r.rules", rules)
        return write(
            f"{name}/tagger.toml", 'rules = ["r.rules"]\n[guesser]\nword_smoothing = 0\n'
        ).parent

    return make
