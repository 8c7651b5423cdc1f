"""The paper's tables, figures and searches, for any model and catalogue."""

from .parts import run_parts
from .study import Study, with_its_run
