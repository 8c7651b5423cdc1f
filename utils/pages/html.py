"""Pages that hold their own pictures, data and script, so that they work offline."""

import base64
import io
import json
from collections.abc import Mapping
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

from ..geometry import Array
from ..runs.files import write_text

NO_DATA_GREY = 24  # of 255: the colour of a page's map where it has no terrain


def grey_jpeg(brightness: Array) -> str:
    """Return the address of a picture of values from 0 to 1, dark where they are NaN."""
    picture = io.BytesIO()
    grey = np.full(brightness.shape, NO_DATA_GREY, np.uint8)
    np.multiply(brightness, 255, out=grey, where=~np.isnan(brightness), casting="unsafe")
    Image.fromarray(grey).save(picture, "JPEG", quality=80)
    return f"data:image/jpeg;base64,{base64.b64encode(picture.getvalue()).decode()}"


def greys_of_jpeg(address: str) -> Array:
    picture = io.BytesIO(base64.b64decode(address.partition(",")[2]))
    return np.asarray(Image.open(picture), np.float32) / 255


def columns_of(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Return a table as JSON holds it best, with null for NaN."""
    return {name: json.loads(table[name].to_json(orient="values")) for name in table}


def made_at(page: Path) -> str:
    """Return the address that a page will have on this machine, once its draft has moved up."""
    path = page.resolve()
    folders = [one.name for one in reversed(path.parents) if not (one / ".started.json").exists()]
    return Path(path.anchor, *folders, path.name).as_uri()


def write_page(template: Path, path: Path, **values: Mapping[str, Any]) -> None:
    """Fill in `values` as JSON, and files by name: `$map_js` is map.js, here or by the template."""
    files = [*Path(__file__).with_name("page").glob("[a-z]*"), *template.parent.glob("[a-z]*")]
    parts = {file.name.replace(".", "_"): file.read_text(encoding="utf-8") for file in files}
    for name, value in values.items():
        # With no "<" in it, no file name can close the element that holds it.
        parts[name] = json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
    write_text(path, Template(template.read_text(encoding="utf-8")).substitute(parts))
