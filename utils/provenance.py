"""Which code made a result: its version, and a digest of each source file that it depends on."""

import ast
import inspect
import json
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from .errors import InputError

VERSION = "0.2.0"


# What a Python file does, apart from its comments, its layout and the words of its messages.

_VALUES = ("SETTINGS", "PRESETS")  # these are compared as values
_NOT_ON_IMPORT = ("__name__ == '__main__'", "TYPE_CHECKING")


@cache
def _parsed(text: bytes) -> list[ast.stmt]:
    try:
        return ast.parse(text).body
    except (SyntaxError, ValueError):  # Python will say so itself if the file is ever run
        return []


def imports_in(text: bytes) -> Iterator[tuple[int, list[str]]]:
    """Yield the leading dots and the parts of the name of each module that a file may import."""
    waiting: list[ast.AST] = list(_parsed(text))
    while waiting:
        match waiting.pop():
            case ast.Import(names):
                yield from ((0, alias.name.split(".")) for alias in names)
            case ast.ImportFrom(module, names, dots):
                parts = module.split(".") if module else []
                yield dots, parts
                yield from ((dots, [*parts, alias.name]) for alias in names)
            case ast.If(test, _, otherwise) if ast.unparse(test) in _NOT_ON_IMPORT:
                waiting += otherwise
            case ast.stmt() | ast.ExceptHandler() | ast.match_case() as block:
                waiting += ast.iter_child_nodes(block)


@cache
def digest_of(text: bytes, has_settings: bool = False) -> str:
    statements = [one for one in _parsed(text) if not (has_settings and _sets_values(one))]
    return sha256(_spelt(statements).encode()).hexdigest()[:12]


def _sets_values(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign([target]) | ast.AnnAssign(target) | ast.AugAssign(target):
            return ast.unparse(target).split("[")[0] in _VALUES
    return False


def _spelt(node: Any) -> str:
    """Write a tree as text. Python's own `ast.dump` and `ast.unparse` change with its version."""
    if isinstance(node, list):
        return "".join(_spelt(item) for item in node)
    if not isinstance(node, ast.AST):
        return f"{node!a} "
    match node:
        case ast.Expr(ast.Constant(str())):  # a docstring
            return ""
        case ast.Raise(ast.Call(speaker, words)) | ast.Expr(
            ast.Call(ast.Name("print" | "note") as speaker, words)
        ):
            return f"Message({_spelt(speaker)}{_spelt(_without_prose(words))})"
        case ast.JoinedStr(parts):  # some versions add empty ones
            return f"Text({_spelt([part for part in parts if getattr(part, 'value', '') != ''])})"
    # Newer versions add fields, which are empty in code that older ones can read.
    fields = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
    inside = "".join(f"{name}({_spelt(value)})" for name, value in fields)
    return f"{type(node).__name__}({inside})"


def _without_prose(words: list[ast.expr]) -> list[ast.expr]:
    """Keep only what a message computes."""
    computed = []
    for word in words:
        parts = word.values if isinstance(word, ast.JoinedStr) else [word]
        computed += [part for part in parts if not isinstance(part, ast.Constant)]
    return computed


# The code that a result depends on: the files of its steps, and each file that those import.
#
# Only the library and the folders of the steps are searched, so an upgrade of Keras is not noticed.

Code = dict[str, str]  # a digest of each file, under a name such as "utils/paper/unet.py"

LIBRARY = Path(__file__).resolve().parent
UNKNOWN = "cannot be compared"  # it stands for a digest or a value, and never equals an earlier one

# These hold no step. Settings are compared by value, and reports only draw what is known.
_BOOKKEEPING = (
    *("utils/__init__.py", "utils/compiled.py", "utils/errors.py", "utils/notes.py"),
    *("utils/provenance.py", "utils/old_flags.py", "utils/runs/", "utils/pages/"),
    *("utils/paper/recipe.py", "utils/paper/stage_pictures.py"),
)
_WITH_SETTINGS = (
    "run_input_data_gen.py",
    "run_model_training.py",
    "get_unique_craters.py",
    "reproduce_paper.py",
)
_SCRIPT_FOLDERS = [LIBRARY.parent] if LIBRARY.name == "utils" else []  # a wheel's are not run


def project_files() -> list[Path]:
    scripts = [path for folder in _SCRIPT_FOLDERS for path in folder.glob("*.py")]
    return [*LIBRARY.rglob("*.py"), *scripts]


def is_packaged(path: Path) -> bool:
    """Say whether a path lies in this library, or in another copy of it."""
    marks = ("errors.py", "shipped_model")
    return any(all((folder / x).exists() for x in marks) for folder in path.resolve().parents)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:  # such as an editor's lock, which is a link to nowhere
        return b""


_LOADED = {path: _read(path) for path in project_files()}


def loaded_text(path: Path) -> bytes:
    """Python keeps running the text that it loaded, whatever happens to the file."""
    if path not in _LOADED:
        _LOADED[path] = _read(path)
    return _LOADED[path]


def code_of(*steps: Any, without: Collection[tuple[str, str]] = ()) -> Code:
    """Return a digest of each file that these functions, classes and modules depend on.

    `without` has pairs of file names: where the first imports the second, that does not count.
    """
    code = {}
    for name, path in sorted(source_files(steps, without).items()):
        code[name] = digest_of(loaded_text(path), name in _WITH_SETTINGS)
        # A new worker would run another text than this process does.
        if digest_of(_read(path), name in _WITH_SETTINGS) != code[name]:
            raise InputError(
                f"{name} was edited after Python had loaded it: run this again, or restart the "
                "notebook's kernel."
            )
    for step in steps:
        if _file_of(step) is None:  # it was typed into a notebook
            code[step.__name__] = UNKNOWN
    return code


def code_digest(code: Mapping[str, str]) -> str:
    return sha256(json.dumps(code, sort_keys=True).encode()).hexdigest()[:16]


def source_text(*steps: Any) -> bytes:
    """Return the text of all the files that the steps depend on."""
    return b"".join(loaded_text(path) for _, path in sorted(source_files(steps).items()))


def source_files(
    steps: Iterable[Any], without: Collection[tuple[str, str]] = ()
) -> dict[str, Path]:
    """Return the steps' own files and all that they import, by name."""
    waiting = [path for step in steps if (path := _file_of(step))]
    folders = (*_SCRIPT_FOLDERS, *(path.parent for path in waiting if LIBRARY not in path.parents))
    files: dict[str, Path] = {}
    while waiting:
        path = waiting.pop()
        if path not in files.values():
            files[name_of(path, folders)] = path
            for imported in imported_by(path, folders):
                is_bookkeeping = name_of(imported, folders).startswith(_BOOKKEEPING)
                if not is_bookkeeping and (path.name, imported.name) not in without:
                    waiting.append(imported)
    return files


@cache
def name_of(path: Path, folders: tuple[Path, ...] = (LIBRARY.parent,)) -> str:
    """Name a file in the same way wherever the project is, and however it was installed."""
    if LIBRARY in path.parents:
        return f"utils/{path.relative_to(LIBRARY).as_posix()}"
    folder = next((folder for folder in folders if folder in path.parents), path.parent)
    return path.relative_to(folder).as_posix()


def _file_of(step: Any) -> Path | None:
    step = inspect.unwrap(step)  # a decorator's own file is not the function's
    if inspect.isfunction(step):
        file = step.__code__.co_filename
    else:
        module = step if inspect.ismodule(step) else sys.modules.get(step.__module__)
        file = getattr(module, "__file__", "")
    return Path(file).resolve() if Path(file).is_file() else None


@cache
def imported_by(path: Path, folders: tuple[Path, ...]) -> list[Path]:
    return [
        file
        for dots, parts in imports_in(loaded_text(path))
        for stem in _places(path, dots, parts, folders)
        for file in (stem / "__init__.py", stem.with_suffix(".py"))
        if file.is_file()
    ]


def _places(
    importer: Path, dots: int, parts: list[str], folders: tuple[Path, ...]
) -> Iterator[Path]:
    """Yield each place where an imported module may be, without its file's ending."""
    if dots:
        yield importer.parents[dots - 1].joinpath(*parts)
    elif parts[0] in ("utils", "rimfinder"):
        yield LIBRARY.joinpath(*parts[1:])
    else:
        yield from (folder.joinpath(*parts) for folder in folders)
