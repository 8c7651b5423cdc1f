"""Output folders, files that appear whole, and work that is shared and resumed."""

from .arrays import is_whole, load_arrays, save_arrays
from .files import (
    FORMAT_VERSIONS,
    atomic,
    check_format,
    fingerprint,
    format_header,
    markdown_table,
    read_record,
    write_record,
    write_table,
    write_text,
)
from .hdf5 import new_hdf5, open_hdf5
from .lock import FolderLock
from .output import OutputFolder
from .parts import Part, batches, compute_parts
from .processes import ask_parent, in_worker_process
from .recipes import Recipe, settings_record
from .results import Result, adopt
from .workers import ALONE, Needs, Workers, parent_answers, run_jobs, serving, worker_number
