import subprocess
from pathlib import Path

import pytest
from setuptools.command.egg_info import FileList

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs the repository")
def test_the_source_distribution_has_every_file_of_the_repository(monkeypatch):
    """Read from MANIFEST.in, because to build one would run Cython on every module."""
    monkeypatch.chdir(ROOT)
    packed = FileList()
    for line in Path("MANIFEST.in").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            packed.process_template_line(line)
    tracked = subprocess.check_output(["git", "ls-files", "-z"], text=True).split("\0")[:-1]
    assert [file for file in sorted(set(tracked) - set(packed.files)) if Path(file).exists()] == []
