"""Baum-Welch's expectation step: how often each transition and each reading is used in a text.

The sums are exact, in doubles that are scaled at each token. A token's *cells* are the pairs of its
readings with those of the token before; for a bigram model they are its readings alone.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from tagloom.runtime.core.memory cimport Buffer

import numpy as np


cdef struct Text:
    const int64_t* starts
    const int32_t* entries
    const int32_t* states
    const double* emissions
    const int32_t* contexts
    const double* transitions
    double* entry_counts
    double* transition_counts
    Py_ssize_t width
    bint trigram


cdef struct Transition:
    # From a token to the next: the entries of the token before it, of itself, and of the next.
    const int32_t* before
    const int32_t* here
    const int32_t* after
    int before_count, here_count, after_count
    int stride      # cell (i, j) of the next token is number i * stride + j
    int cells


def expectations(
    const int64_t[::1] starts,
    const int32_t[::1] entries,
    const int32_t[::1] states,
    const double[::1] emissions,
    const int32_t[::1] contexts,
    const double[:, ::1] transitions,
    int order,
):
    """The log likelihood, and expected counts in the shapes of `transitions` and `emissions`.

    Token i has the readings entries[starts[i]:starts[i + 1]], and entry e has a state and a
    probability of being emitted. The last state is the boundary, which is the only reading of a
    token before and after each sentence. contexts[a * width + b] is the row of transitions after
    the states a and b; with order 2 it must not depend on a. No probability may be 0.
    """
    transition_counts, entry_counts = np.zeros_like(transitions), np.zeros_like(emissions)
    cdef double[:, ::1] moves = transition_counts
    cdef double[::1] uses = entry_counts
    cdef Text text = Text(
        &starts[0], &entries[0], &states[0], &emissions[0], &contexts[0], &transitions[0, 0],
        &uses[0], &moves[0, 0], transitions.shape[1], order == 3,
    )
    cdef Buffer alphas = Buffer(), betas = Buffer()
    cdef Py_ssize_t end, size = 1, most = 1, first = 0
    cdef double likelihood = 0
    cdef int cells
    for end in range(1, starts.shape[0] - 1):
        cells = step_at(&text, first, end - 1).cells
        size, most = size + cells + 1, max(most, cells)
        if states[entries[starts[end]]] == text.width - 1:
            likelihood += forward(&text, first, end, <double*>alphas.reserve(8 * size))
            backward(
                &text, first, end, <double*>alphas.data + size,
                <double*>betas.reserve(16 * most), most,
            )
            first, size = end, 1
            PyErr_CheckSignals()
    return likelihood, transition_counts, entry_counts


cdef inline Transition step_at(const Text* text, Py_ssize_t first, Py_ssize_t at) noexcept nogil:
    cdef const int64_t* starts = text.starts + at
    cdef Transition step
    step.here, step.here_count = text.entries + starts[0], starts[1] - starts[0]
    step.after, step.after_count = text.entries + starts[1], starts[2] - starts[1]
    step.before, step.before_count = step.here, 1
    if text.trigram and at > first:
        step.before, step.before_count = text.entries + starts[-1], starts[0] - starts[-1]
    step.stride = step.after_count if text.trigram else 0
    step.cells = (step.here_count - 1) * step.stride + step.after_count
    return step


cdef inline Py_ssize_t row_of(const Text* text, int before, int here) noexcept nogil:
    return text.width * text.contexts[text.states[before] * text.width + text.states[here]]


cdef double forward(
    const Text* text, Py_ssize_t first, Py_ssize_t end, double* alpha
) noexcept nogil:
    """Writes 1, and then for each token the factor that scales its cells to sum to 1, and them."""
    cdef Py_ssize_t at
    cdef int h, i, j
    cdef double weight, total, likelihood = 0
    cdef const double* row
    cdef double* out
    cdef Transition step
    alpha[0] = 1
    # `alpha` points at the cells of token `at`, which sum to 1, so nothing underflows. The
    # likelihood is the product of the totals that were divided out.
    for at in range(first, end):
        step = step_at(text, first, at)
        out = alpha + step.before_count * step.here_count + 1
        memset(out, 0, 8 * step.cells)
        for h in range(step.before_count):
            for i in range(step.here_count):
                weight = alpha[h * step.here_count + i]
                row = text.transitions + row_of(text, step.before[h], step.here[i])
                for j in range(step.after_count):
                    out[i * step.stride + j] += weight * row[text.states[step.after[j]]]
        total = 0
        for i in range(step.cells // step.after_count):
            for j in range(step.after_count):
                out[i * step.stride + j] *= text.emissions[step.after[j]]
                total += out[i * step.stride + j]
        out[-1] = 1 / total
        for i in range(step.cells):
            out[i] *= out[-1]
        likelihood += log(total)
        alpha = out
    return likelihood


cdef void backward(
    const Text* text,
    Py_ssize_t first,
    Py_ssize_t end,
    const double* alpha,
    double* beta,
    Py_ssize_t most,
) noexcept nogil:
    """`alpha` is the end of what `forward` wrote, and `beta` has room for twice `most` cells."""
    cdef Py_ssize_t at, row, cell
    cdef int h, i, j
    cdef double weight, share, total
    cdef const double* earlier
    cdef double* out = beta + most
    cdef Transition step
    for i in range(step_at(text, first, end - 1).cells):
        beta[i] = 1
    # `beta` has the cells of token at + 1. It takes the factors that `forward` took, so that alpha
    # times beta is a posterior as it stands, and is added to the counts with no division.
    for at in range(end - 1, first - 1, -1):
        step = step_at(text, first, at)
        alpha -= step.cells + 1
        earlier = alpha - step.before_count * step.here_count
        for i in range(step.cells // step.after_count):
            for j in range(step.after_count):
                beta[i * step.stride + j] *= text.emissions[step.after[j]] * alpha[0]
        for h in range(step.before_count):
            for i in range(step.here_count):
                weight, total = earlier[h * step.here_count + i], 0
                row = row_of(text, step.before[h], step.here[i])
                for j in range(step.after_count):
                    cell = row + text.states[step.after[j]]
                    share = text.transitions[cell] * beta[i * step.stride + j]
                    text.transition_counts[cell] += weight * share
                    total += share
                out[h * step.here_count + i] = total
                text.entry_counts[step.here[i]] += weight * total
        beta, out = out, beta
