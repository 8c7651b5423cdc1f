"""Any catalogues against any other."""

from .compare import compare_catalogues, main
from .second_opinion import WANG_WU_FILE, unlisted_share
