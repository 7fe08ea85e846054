import subprocess
import sys

import pytest

from tagloom.compiler.from_path import model_of
from tagloom.compiler.incremental import compiled
from tagloom.runtime import modelfile

PATTERNS = " ".join(f'"a{number}.*"r' for number in range(30))


@pytest.mark.parametrize("more", ["", "A -> B ;", f"LIST P = {PATTERNS} ; SELECT P ;"])
def test_a_rule_file_compiles_to_the_same_bytes_either_way(write, more):
    write("sets.cg3", "LIST A = a ;")
    path = write("g.cg3", f"INCLUDE sets.cg3 ; LIST B = b ; SELECT A IF (1 B) ; {more}")
    ours, theirs = model_of(path), compiled(path).model
    assert ours.name == theirs.name
    assert modelfile.encode(ours.manifest, ours.arrays) == modelfile.encode(
        theirs.manifest, theirs.arrays
    )


def test_a_grammar_for_streams_compiles_without_numpy(write):
    path = write("g.cg3", 'SELECT (a) IF (1 ("b.*"r)) ;')
    program = "import sys, tagloom; tagloom.compile(*sys.argv[1:]); print('numpy' in sys.modules)"
    command = [sys.executable, "-c", program, path, path.with_suffix(".tlm")]
    assert subprocess.run(command, capture_output=True, check=True).stdout.strip() == b"False"
