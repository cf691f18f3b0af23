"""Draws simulated visits, trains the pulse network on them from scratch, and writes its weights."""

import argparse
import math
import re
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from appliance.common.process import tune_process

tune_process()

import numpy as np  # noqa: E402
import torch  # noqa: E402

from training.checksums import MANIFEST, record_in_manifest  # noqa: E402
from training.examples import BATCH, batch  # noqa: E402
from training.export import load, save  # noqa: E402
from training.network import Network, losses  # noqa: E402
from training.optimiser import Muon  # noqa: E402
from training.shared_work import WORKERS, Batch, SharedWork  # noqa: E402

_WEIGHTS = Path(__file__).parents[1] / "appliance/vitals/pulse/network.onnx"
_HELD_OUT_BATCHES = 21
_SEED = 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visits", type=int, default=320_000)
    parser.add_argument("--epochs", type=int, default=8)
    parser.add_argument("--out", type=Path, default=_WEIGHTS)
    parser.add_argument("--keep", type=Path, help="a folder for the visits and the checkpoints")
    parser.add_argument("--start-from", type=Path, help="weights to train further, more gently")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        numbers = range(_HELD_OUT_BATCHES + options.visits // BATCH)
        batches = [
            {name: torch.from_numpy(values) for name, values in each.items()}
            for each in pool.map(partial(_kept_batch, options.keep), numbers)
        ]
    network = _train(batches[_HELD_OUT_BATCHES:], batches[:_HELD_OUT_BATCHES], options)
    save(network, options.out)
    if options.out == _WEIGHTS:
        _write_manifest(options)


def _kept_batch(folder: Path | None, number: int) -> dict[str, np.ndarray]:
    if folder is None:
        return batch(number)
    if not (path := folder / f"{number}.npz").exists():
        folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, **batch(number))
    with np.load(path) as stored:
        return dict(stored)


def _train(batches: list[Batch], held_out: list[Batch], options: argparse.Namespace) -> Network:
    torch.manual_seed(_SEED)
    torch.set_num_threads(1)  # the order of the sums, and so the result, depends on the threads
    torch.set_flush_denormal(True)
    network = Network(batches[0]["waves"].shape[2], batches[0]["facts"].shape[1])
    if start := options.start_from:
        load(network, start)
    inner = {
        name: values
        for name, values in network.named_parameters()
        if values.ndim == 2 and not name.startswith(("marks", "verdict_3"))
    }
    rest = [values for name, values in network.named_parameters() if name not in inner]
    optimisers = [Muon(list(inner.values()), 0.006), torch.optim.AdamW(rest, 0.003)]
    steps = options.epochs * math.ceil(len(batches) / WORKERS)

    def pace(step: int) -> float:
        return min((step + 1) / 60, 1, 1.3 * (1 - step / steps)) * (0.35 if start else 1)

    paces = [torch.optim.lr_scheduler.LambdaLR(each, pace) for each in optimisers]
    for epoch in range(1, options.epochs + 1):
        with SharedWork(network, batches) as work:
            for numbers in _in_groups(batches):
                work.set_gradients(numbers)
                torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
                for each in (*optimisers, *paces):
                    each.step()
        print(f"epoch {epoch}\n  seen:     {_scores(network, batches[: len(held_out)])}")
        print(f"  held out: {_scores(network, held_out)}", flush=True)
        if options.keep:
            save(network, options.keep / f"epoch-{epoch}.onnx")
    return network


def _in_groups(batches: list[Batch]) -> list[list[int]]:
    """In a new order. The batches of a group are of one length, so that no core waits."""
    shuffled = torch.randperm(len(batches)).tolist()
    by_length = sorted(shuffled, key=lambda number: batches[number]["valid"].shape[1])
    starts = WORKERS * torch.randperm(math.ceil(len(batches) / WORKERS))
    return [by_length[start : start + WORKERS] for start in starts]


@torch.no_grad()
def _scores(network: Network, batches: list[Batch]) -> str:
    means: dict[str, float] = defaultdict(float)
    for each in batches:
        for name, loss in losses(network, each).items():
            means[name] += loss.item() / len(batches)
    return ", ".join(f"{name} {mean:.3f}" for name, mean in means.items())


def _write_manifest(options: argparse.Namespace) -> None:
    start = "further from other weights" if options.start_from else "from scratch"
    source = (
        f"make weights: {options.epochs} epochs {start} with seed {_SEED}, on {options.visits:,} "
        "visits of appliance/simulation/training_traces and nothing else"
    )
    before, heading, after = MANIFEST.read_text().partition("[pulse]\n")
    after = re.sub(r"(?m)^source = .*$", f'source = "{source}"', after, count=1)
    MANIFEST.write_text(before + heading + after)
    record_in_manifest("pulse", _WEIGHTS)


if __name__ == "__main__":
    main()
