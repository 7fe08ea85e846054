"""The loops over all of a machine's arcs that composition and minimisation need."""

from libc.stdint cimport int32_t

from tagloom.runtime.core.int_vector cimport IntVector, push
from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer

cdef enum:
    NONE = -1


def follow_pairs(
    const int32_t[:, ::1] guesses,
    const int32_t[:, ::1] then_targets,
    const int32_t[:, ::1] then_outputs,
    const int32_t[::1] theirs,
    const int32_t[::1] blocks,
    int32_t[:, ::1] targets,
    int32_t[:, ::1] outputs,
):
    """Fill in the arcs of each pair of states that is reached. Their count, or 0 if it has no room.

    A column is a symbol with a guess. It leads the first machine to guesses[state, column], and the
    second reads theirs[column]. blocks[column] is added to the second's output.
    """
    cdef int width = then_targets.shape[0], columns = theirs.shape[0]
    cdef Buffer memory = Buffer(4 * (guesses.shape[0] * width + 1))
    # Each pair's number + 1, or 0 until it is reached. The entry before the first is for NONE.
    cdef int32_t* numbers = <int32_t*>memory.data + 1
    cdef IntVector pairs = IntVector(), found = IntVector()
    cdef int first = 0, state, column, left, right, pair, i
    numbers[0] = 1
    push(pairs, 0)
    # Breadth first. The pairs from `first` on are the frontier, and their arcs hold pairs and not
    # numbers until the next frontier has been sorted and numbered.
    while first < pairs.size:
        if pairs.size > targets.shape[0]:
            return 0
        found.size = 0
        for state in range(first, pairs.size):
            left, right = pairs.at[state] // width, pairs.at[state] % width
            for column in range(columns):
                outputs[state, column] = then_outputs[right, theirs[column]] + blocks[column]
                pair = guesses[left, column]
                if pair != NONE:
                    pair = pair * width + then_targets[right, theirs[column]]
                    if not numbers[pair]:
                        numbers[pair] = 1
                        push(found, pair)
                targets[state, column] = pair
        found.sort_distinct()
        for i in range(found.size):
            numbers[found.at[i]] = pairs.size + i + 1
        for state in range(first, pairs.size):
            for column in range(columns):
                targets[state, column] = numbers[targets[state, column]] - 1
        first = pairs.size
        pairs.extend(found.at, found.size)
    return first


def split_blocks(const int32_t[:, ::1] targets, const int32_t[::1] blocks, int32_t[::1] split):
    """Number the states by their own block and those of their targets. The count of numbers."""
    cdef int symbols = targets.shape[1], state, symbol
    cdef Interner seen = Interner()
    cdef IntVector key = IntVector()
    cdef int32_t* row = key.grow(symbols + 1)
    for state in range(targets.shape[0]):
        row[symbols] = blocks[state]
        for symbol in range(symbols):
            row[symbol] = blocks[targets[state, symbol]]
        split[state] = seen.add(row, 4 * key.size)
    return seen.count
