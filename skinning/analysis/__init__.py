"""Where each method fails, and by how much. docs/measures.md defines the measures."""

from skinning.analysis.artifacts import Gauge, Reading
from skinning.analysis.comparison import Comparison, compare
from skinning.analysis.measures import MEASURES
from skinning.analysis.weight_faults import check

__all__ = ["MEASURES", "Comparison", "Gauge", "Reading", "check", "compare"]
