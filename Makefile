.DEFAULT_GOAL := help
BIN := .venv/bin
RECORDINGS ?= ../shared

.PHONY: help setup setup-kiosk demo run clinic measure models test check lint lint-python accuracy skin-tones study skin-accuracy weights breathing-weights skin-weights baselines bench wheel lock clean test-device

include provisioning/devices.mk

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-13s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

setup: ## Install what is missing: system libraries, then Python packages and tools in .venv
	@scripts/setup

setup-kiosk:
	@scripts/setup kiosk

demo: setup-kiosk ## Start the kiosk with the simulated patient; needs no camera
	$(BIN)/pulsekiosk serve --demo $(if $(CLINIC),--settings clinic_server/demo.toml) $(if $(PORT),--port $(PORT))

run: setup-kiosk ## Start the kiosk with the camera
	$(BIN)/pulsekiosk serve $(if $(SOURCE),--source "$(SOURCE)") $(if $(PORT),--port $(PORT))

clinic: ## Start a test FHIR server on loopback; 'make demo CLINIC=1' sends to it
	clinic_server/start

measure: setup-kiosk ## Measure SOURCE: a camera (the default), a video or a colour trace
	$(BIN)/pulsekiosk measure "$(or $(SOURCE),/dev/video0)"

models: setup-kiosk ## Download the published 19-class BiSeNet (optional; non-commercial use only)
	$(BIN)/pulsekiosk models

test: lint ## Run every check and test
	@command -v chromium >/dev/null || command -v chromium-browser >/dev/null || scripts/apt-install chromium
	@test -d /usr/share/doc/fonts-noto-core || scripts/apt-install fonts-noto-core
	@command -v systemd-analyze >/dev/null || scripts/apt-install systemd
	@command -v dtc >/dev/null || scripts/apt-install device-tree-compiler
	@command -v promtool >/dev/null || test -x $(BIN)/promtool || scripts/install-promtool $(BIN)
	$(BIN)/pytest -n auto --maxprocesses 4

check: lint-python ## Run ruff, mypy, the import check and the quick tests (under two minutes)
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m "not slow"

lint: lint-python ## Run ruff, mypy, the import check and ansible-lint
	cd provisioning && PATH="$(CURDIR)/$(BIN):$$PATH" ansible-lint --offline

lint-python: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

test-device: setup ## Provision a Debian guest under qemu, and try to break it (as root)
	@command -v qemu-system-x86_64 >/dev/null && command -v debootstrap >/dev/null || \
		scripts/apt-install qemu-system-x86 debootstrap e2fsprogs openssh-client
	tests/device/build-guest out/guest
	$(BIN)/pytest -xv -o addopts= tests/device

accuracy: setup ## Score the pulse and breathing on RECORDINGS and simulated signals (three hours)
	for folder in traces well ward-faces ward physiology; do \
		$(BIN)/pulsekiosk evaluate "$(RECORDINGS)/$$folder" --out "out/$$folder" || exit; done
	$(BIN)/python benchmarks/leave_one_out.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/breathing.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/finger.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/whole_videos.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/other_noise.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/other_noise.py "$(RECORDINGS)" --visits
	$(BIN)/python -m benchmarks.pulse_rules "$(RECORDINGS)"
	$(BIN)/python benchmarks/clear_sines.py
	$(BIN)/python benchmarks/pulseless.py
	$(BIN)/python benchmarks/same_person.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/replay.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/skin_type.py "$(RECORDINGS)"
	$(BIN)/python benchmarks/simulator_fit.py "$(RECORDINGS)"
	$(BIN)/pytest -q tests/vitals/test_hard_hearts.py

skin-tones: setup ## Simulate 102 visits each of light and very dark skin (about 40 minutes)
	$(BIN)/python benchmarks/skin_tones.py $(OPTIONS)

study: setup ## Simulate a study of 60 patients, and write its reports to out/study (two minutes)
	$(BIN)/python benchmarks/study.py

weights: setup ## Train the pulse network on the simulator (installs PyTorch; an hour)
	@scripts/setup train
	$(BIN)/python -m training $(OPTIONS)

breathing-weights: setup ## Train the breathing network on the simulator (installs PyTorch; 15 minutes)
	@scripts/setup train
	$(BIN)/python -m training.breathing $(OPTIONS)

skin-weights: setup ## Train the skin BiSeNet on RECORDINGS/portraits (installs PyTorch; about 20 minutes)
	@scripts/setup train
	$(BIN)/python -m training.skin "$(RECORDINGS)/portraits"

skin-accuracy: setup ## Score the skin mask on photographs, and the pulse with and without it
	$(BIN)/python -m benchmarks.skin_mask.pixels --recordings "$(RECORDINGS)"
	$(BIN)/python -m benchmarks.skin_mask.pulse --recordings "$(RECORDINGS)"

baselines: setup ## Train TS-CAN and DeepPhys on the simulator, or on FOLDER (installs PyTorch)
	@scripts/setup train
	$(BIN)/python -m training.baselines $(if $(FOLDER),"$(FOLDER)") $(OPTIONS)

bench: setup ## Measure speed and memory beside the peer; PARTS="file live" takes some only
	@command -v chromium >/dev/null || scripts/apt-install chromium
	$(BIN)/python -m benchmarks.speed $(PARTS) --recordings "$(RECORDINGS)" $(if $(FACE_MODEL),--face-model "$(FACE_MODEL)")

wheel: setup ## Build a wheel in dist/
	$(BIN)/pip wheel --no-deps --wheel-dir dist .

lock: ## Pin every indirect dependency in constraints.txt (needs uv)
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.10 \
		--no-header --no-annotate --quiet --output-file constraints.txt
	uv pip compile pyproject.toml --constraint constraints.txt --universal --python-version 3.10 \
		--no-header --no-annotate --quiet --output-file provisioning/requirements.txt

clean: ## Remove .venv, builds and outputs
	rm -rf .venv dist out
