PYTHON ?= python3
BIN := .venv/bin

# CUDA's libraries take several GB, so only a machine with a driver gets them.
KERAS_BACKEND ?= tensorflow
export KERAS_BACKEND
HAS_DRIVER := $(shell (command -v nvidia-smi || test -e /proc/driver/nvidia/version) >/dev/null && echo yes)
EXTRA_tensorflow := $(if $(HAS_DRIVER),gpu,dev)
EXTRA_jax := $(if $(HAS_DRIVER),jax-gpu,jax)
EXTRA_torch := torch
EXTRAS ?= dev,$(EXTRA_$(KERAS_BACKEND))

.PHONY: install check demo paper data model photograph-model test lint docs

install: .venv/installed-$(KERAS_BACKEND)

.venv/installed-%: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[$(EXTRAS)]"
	touch $@

check: install
	$(BIN)/python check_machine.py

# The paper at its full size. `make paper DEM=gld100` runs it on GLD100. After a stop, run it again.
ifeq ($(DEM),gld100)
DOWNLOAD := moon-gld100
TERRAIN := --dem moon_gld100_64ppd.tif
RUN ?= outputs/paper_gld100
else ifeq ($(DEM),)
DOWNLOAD := paper-dem
RUN ?= outputs/paper_recipe
else
DOWNLOAD = $(error DEM can only be gld100: leave it out for the paper's own)
endif

paper: install
	$(BIN)/python download_data.py $(DOWNLOAD) moon-catalogues
	$(BIN)/python run_input_data_gen.py --preset paper $(TERRAIN) --out $(RUN)/images
	$(BIN)/python run_model_training.py --preset paper --images $(RUN)/images --out $(RUN)/model
	$(BIN)/python get_unique_craters.py --preset paper --images $(RUN)/images --model $(RUN)/model \
		--out $(RUN)/catalogue
	$(BIN)/python reproduce_paper.py table1 sample network comparison csfd recall_by_size \
		--preset paper --run $(RUN) --out $(RUN)/results

demo: install
	$(BIN)/python demo.py

# Everything that the shipped model's recipe, the benchmarks and the tests read.
data: install
	$(BIN)/python download_data.py figures

# The shipped model, from utils/classic_model. It appears in outputs/worn/model.
model: data
	$(BIN)/python train_on_dems.py images --preset worn-moon
	$(BIN)/python train_on_dems.py images --preset worn-mars
	$(BIN)/python train_on_dems.py train --preset worn
	$(BIN)/python train_on_dems.py tune --preset worn

# The shipped model for photographs. It appears in outputs/photographs.
photograph-model: data
	$(BIN)/python download_data.py resnet18
	$(BIN)/python train_on_photographs.py --preset shipped --encoder resnet18.safetensors

# Each pytest process has a core, so more threads would only wait on one another.
test: install
	KERAS_BACKEND=tensorflow OPENBLAS_NUM_THREADS=1 TF_NUM_INTRAOP_THREADS=1 \
		$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 \
		--dist loadfile --no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/docs-installed: .venv/installed-$(KERAS_BACKEND)
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@

# This runs both notebooks. Any warning, such as a broken link, fails the build.
docs: .venv/docs-installed
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --write-all $(SPHINXOPTS) \
		--conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"
