from tagloom.compiler.arrays import Ints

def follow_pairs(
    guesses: Ints,
    then_targets: Ints,
    then_outputs: Ints,
    theirs: Ints,
    blocks: Ints,
    targets: Ints,
    outputs: Ints,
) -> int: ...
def split_blocks(targets: Ints, blocks: Ints, split: Ints) -> int: ...
