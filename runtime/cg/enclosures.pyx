"""PARENTHESES: hides what they enclose, and runs the rules again as each enclosure comes back.

`tagloom.compiler.reference.cg.enclosures` says the same in plain words.
"""

cimport cython
from libc.string cimport memcpy

from tagloom.runtime.cg.classes cimport CohortClass, cohort_class_of, kinds_of
from tagloom.runtime.cg.program cimport NONE, Parentheses
from tagloom.runtime.cg.sections cimport FINAL_RULES, USUAL_RULES, cell_at, cell_count
from tagloom.runtime.cg.sets cimport may_match
from tagloom.runtime.cg.store cimport cohort_class
from tagloom.runtime.core.int_vector cimport push


@cython.final
cdef class Enclosures:
    """The cell before an enclosure owns it: its `encloses` is where the cells begin in `hidden`.

    Hidden cells may own others. Nothing stays hidden once a window is done.
    """

    def __init__(self, Sections sections not None):
        self.sections, self.program, self.hidden = sections, sections.program, IntVector()

    cdef int run(self) except -1 nogil:
        """Run the sections on their window."""
        cdef int left, right
        self.hide()
        if not self.hidden.size:
            return self.sections.run()
        self.run_until_uncut(False)
        while True:
            right = self.owner_from(self.sections.first, self.sections.end)
            if right == NONE:
                return self.run_until_uncut(True)
            left, right = right + 1, self.reveal(right)
            # In CG-3 1.6 the enclosures that touch this one come back with it.
            while self.sections.store.is_newer and cell_at(self.sections, right).encloses:
                right = self.reveal(right)
            self.sections.enclose(left, right)
            self.run_until_uncut(False)

    cdef int run_until_uncut(self, bint final) except -1 nogil:
        """What DELIMIT cuts off is made whole, since it will hide its own enclosures."""
        cdef int owner
        while self.sections.run_once(FINAL_RULES if final else USUAL_RULES):
            owner = self.owner_from(self.sections.end, cell_count(self.sections))
            while owner != NONE:
                self.reveal(owner)
                owner = self.owner_from(owner, cell_count(self.sections))
        return 0

    cdef int hide(self) except -1 nogil:
        """From the right, an opening parenthesis takes the first closing one still in sight."""
        cdef const Parentheses* pairs = <Parentheses*>self.program.parentheses.at
        cdef int i, left, right, closer, size
        self.hidden.size = 0
        for left in range(self.sections.end - 1, self.sections.first, -1):
            closer = NONE
            for i in range(4 * self.program.parentheses.size // <int>sizeof(Parentheses)):
                closer = pairs[i].closer if self.is_in(pairs[i].opener, left) else closer
            for right in range(left, left if closer == NONE else self.sections.end):
                if self.is_in(closer, right):
                    size = right + 1 - left
                    push(self.hidden, size)
                    cell_at(self.sections, left - 1).encloses = self.hidden.size
                    self.hidden.extend(cell_at(self.sections, left), size * sizeof(Cell) // 4)
                    self.sections.close_gap(left, size)
                    break
        return 0

    cdef int is_in(self, int node, int at) except -1 nogil:
        cdef int i, kind = cohort_class(self.sections.store, cell_at(self.sections, at).cohort)
        cdef const CohortClass* cohort = cohort_class_of(self.sections.store.classes, kind)
        for i in range(cohort.count):
            if may_match(self.sections.bound, node, kinds_of(cohort)[i]):
                return True
        return False

    cdef int owner_from(self, int at, int end) noexcept nogil:
        while at < end and not cell_at(self.sections, at).encloses:
            at += 1
        return at if at < end else NONE

    cdef int reveal(self, int owner) except -1 nogil:
        """Bring back what a cell owns, and return the last cell of that."""
        cdef Enclosure* enclosure = owned_by(self, cell_at(self.sections, owner))
        cell_at(self.sections, owner).encloses = 0
        self.sections.open_gap(owner + 1, enclosure.count)
        memcpy(cell_at(self.sections, owner + 1), enclosure + 1, enclosure.count * sizeof(Cell))
        return owner + enclosure.count

    cdef Cell* tail_of(self, Cell* cell) noexcept nogil:
        """The last in the stream of a cell and those that are hidden after it."""
        cdef Enclosure* enclosure
        while cell.encloses:
            enclosure = owned_by(self, cell)
            cell = <Cell*>(enclosure + 1) + enclosure.count - 1
        return cell


cdef inline Enclosure* owned_by(Enclosures enclosures, const Cell* cell) noexcept nogil:
    return <Enclosure*>(enclosures.hidden.at + cell.encloses) - 1
