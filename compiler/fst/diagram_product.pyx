"""The walk over pairs of nodes that makes the product of two decision diagrams."""

from libc.stdint cimport int32_t

from tagloom.runtime.core.interner cimport Interner
from tagloom.runtime.core.memory cimport Buffer


cdef struct Pair:
    int32_t left, right


def paired(tuple left, tuple right, int left_root, int right_root, Py_ssize_t limit):
    """The product's nodes and root, and each of its rows in the two; or None past `limit` pairs.

    Both diagrams are reduced, so no two pairs make the same node.
    """
    cdef Interner done = Interner()
    # An explicit stack, because a path is as long as there are facets.
    cdef Buffer stack = Buffer(sizeof(Pair))
    cdef list nodes = [], results = [], left_rows = [], right_rows = [], children
    cdef tuple lefts, rights
    cdef Py_ssize_t i, width, size = 1
    cdef Pair pair, child
    cdef int found, facet, left_facet, right_facet
    (<Pair*>stack.data)[0] = Pair(left_root, right_root)
    # A pair stays on the stack until all its children are done, so a child is numbered before its
    # parent and the root last. results[n] is the node, or ~row, of the pair that is n in `done`.
    while size:
        pair = (<Pair*>stack.data)[size - 1]
        if done.find(&pair, sizeof(Pair)) >= 0:
            size -= 1
            continue
        if pair.left < 0 and pair.right < 0:
            results.append(~len(left_rows))
            left_rows.append(~pair.left)
            right_rows.append(~pair.right)
        else:
            left_facet, lefts = left[pair.left] if pair.left >= 0 else (0x7FFFFFFF, ())
            right_facet, rights = right[pair.right] if pair.right >= 0 else (0x7FFFFFFF, ())
            facet = min(left_facet, right_facet)
            width = len(lefts if left_facet == facet else rights)
            children = []
            for i in range(width - 1, -1, -1):
                child.left = lefts[i] if left_facet == facet else pair.left
                child.right = rights[i] if right_facet == facet else pair.right
                found = done.find(&child, sizeof(Pair))
                if found >= 0:
                    children.append(results[found])
                else:
                    (<Pair*>stack.reserve((size + 1) * sizeof(Pair)))[size] = child
                    size += 1
            if len(children) < width:
                continue
            children.reverse()
            results.append(len(nodes))
            nodes.append((facet, tuple(children)))
        done.add(&pair, sizeof(Pair))
        if done.count > limit:
            return None
    return tuple(nodes), results[done.count - 1], left_rows, right_rows
