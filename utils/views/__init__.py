"""Sets of images on disk, and views of the ground other than the paper's crops."""

from ..geometry.views import shows, view_around, view_of_region
from .image_set import ImageSet, to_heights
from .opening import find_image_set, open_image_set, open_image_sets, open_training_sets, splits_in
from .stereographic import Stereographic
