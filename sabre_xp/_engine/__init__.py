"""The default method: summarise, propose, judge, refine, assess."""

from .data import MatrixData, TableData
from .seriate import assess_given, seriate

__all__ = ["MatrixData", "TableData", "assess_given", "seriate"]
