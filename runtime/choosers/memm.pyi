from tagloom.runtime.choosers.chooser import ChooserTables
from tagloom.runtime.choosers.memm_attributes import Attributes

SLOT_LIMIT: int
TEMPLATE_LIMIT: int
REACH_LIMIT: int
PATH_LIMIT: int

class Memm(ChooserTables):
    attributes: Attributes
