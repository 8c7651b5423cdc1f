"""The method of Silburt et al., with a file for each step. Read them in this order.

Stage 1, which input_data_gen.py runs (section 2.1):

    crops.py            a square of random position and size
    projection.py       its orthographic projection
    nearest.py          the same by nearest neighbours, as the authors' code resamples
    contrast.py         the rescaling of its intensity
    rings.py            its target

Stage 2, which model_train.py runs:

    network_input.py    what the network is given
    unet.py             the network (section 2.3)
    loss.py             what training minimises (section 2.6)
    augmentation.py     flips, rotations and shifts (section 2.7)

Stage 3, which get_unique_craters.py runs:

    templates.py        rings to circles (section 2.4)
    coordinates.py      pixels to degrees and km (section 2.5)
    duplicates.py       one row for each crater (section 2.5)
    image_scores.py     the "post-CNN" scores (section 2.6)
    scores.py           the "post-processed" scores (section 2.6)
    deepmoon_scores.py  both as the authors' code gives them
    table1.py           the scores, beside the published values (section 3.1)

recipe.py has the published settings. The other files hold no step: `stage_*` and `image_sets*` open
and write each stage's files, `reproduce*` makes the paper's tables and figures, and `review*` its
false-positive rate.
"""
