"""Pictures, and what the offline pages share: their map, their plot and their terrain."""

from .backdrop import Backdrop, Tile, backdrop_of, read_backdrop
from .charts import Chart, chart_of, grid_of, rings_on
from .html import columns_of, grey_jpeg, made_at, write_page
from .latex import latex_of_markdown, latex_table
from .maps import (
    Layer,
    add_map,
    add_scale,
    draw_ground,
    draw_rims,
    found_and_known,
    region_map,
    to_map,
)
from .pictures import (
    BLUE,
    DARK_BLUE,
    ORANGE,
    PINK,
    YELLOW,
    label_diameters,
    loss_plot,
    save_figure,
)
from .shading import shaded_relief
