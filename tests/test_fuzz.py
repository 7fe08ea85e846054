import re
import subprocess
import sys
from pathlib import Path


def test_a_short_run_of_the_fuzzer():
    command = [sys.executable, "-m", "fuzz", "--models", "400", "--inputs", "2000"]
    done = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    # Mutations that were all refused, or all harmless, would test little.
    models, inputs = re.findall(r"([\d,]+) refused", done.stdout)
    assert 100 < int(models) < 350
    assert 500 < int(inputs.replace(",", "")) < 1750
