"""The default method: summarise, propose, judge, refine, assess, and contest if in doubt."""

from .data import MatrixData, TableData
from .given import assess_given
from .seriate import seriate

__all__ = ["MatrixData", "TableData", "assess_given", "seriate"]
