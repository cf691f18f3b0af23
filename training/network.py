"""The pulse network, and what it is scored on."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from appliance.vitals.dsp.filters import GRID_HZ
from appliance.vitals.pulse.features import USUAL_RATE_HZ
from appliance.vitals.pulse.network import BELL_AREA, BELL_STEPS, RIDGE_FACTORS
from training.optimiser import half_precision

# The dilation of each block in each stage, from 15 steps a second down to 3.75 and back.
_STAGES = ((1, 2), (1, 2), (1, 2, 4), (1, 3), (1, 2), (1,))
_WIDTHS = (32, 64, 80, 80, 64, 32)
_TAPS = (5, 5, 3, 3, 3, 5)
_ENTRY_TAPS = (6, 4, 4)
_CONTEXT = 64
_COUNT_RIGHT_WITHIN_BPM = 4
# The causes, the rhythm and the count; the two ends of the range, which are small; the factors.
_VERDICT_SCALES = torch.tensor([1] * 5 + [0.2] * 2 + [1] * (len(RIDGE_FACTORS) + 1))
_RANGE_QUANTILES = torch.tensor([0.03, 0.97])


class Network(nn.ModuleDict):
    """Signals are batch x time x channels, and every weight is a matrix."""

    def __init__(self, channels: int, facts: int) -> None:
        layers = {"facts_1": nn.Linear(facts, 160), "facts_2": nn.Linear(160, _CONTEXT)}
        for stage, (width, before) in enumerate(zip(_WIDTHS, (channels, *_WIDTHS), strict=False)):
            if stage < 3:
                layers[f"enter_{stage}"] = nn.Linear(_ENTRY_TAPS[stage] * before, width)
            elif stage > 3:
                layers[f"enter_{stage}"] = nn.Linear(before, 2 * width)
            layers[f"steer_{stage}"] = nn.Linear(_CONTEXT + width, 2 * width)
            for block in range(len(_STAGES[stage])):
                layers[f"wide_{stage}_{block}"] = nn.Linear(_TAPS[stage] * width, width)
                layers[f"narrow_{stage}_{block}"] = nn.Linear(width, width)
        layers["marks"] = nn.Linear(_WIDTHS[-1], 4)
        layers["verdict_1"] = nn.Linear(_CONTEXT + 2 * sum(_WIDTHS[3:]) + 4, 128)
        layers["verdict_2"] = nn.Linear(128, 64)
        layers["verdict_3"] = nn.Linear(64, len(_VERDICT_SCALES))
        super().__init__(layers)
        nn.init.constant_(self["marks"].bias, -2)

    def forward(self, x: Tensor, facts: Tensor, valid: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The marks (beats, and beats out of step), the count of beats, and the verdict."""
        context = self["facts_2"](self["facts_1"](facts).relu()).relu()
        skips, summaries = [], [context]
        for stage, dilations in enumerate(_STAGES):
            if stage < 3:
                x = self._convolve(f"enter_{stage}", x, _ENTRY_TAPS[stage], stride=2)
            elif stage > 3:
                x = self[f"enter_{stage}"](x).reshape_as(skips[5 - stage]) + skips[5 - stage]
            steer = self[f"steer_{stage}"](torch.cat([context, x.relu().mean(1)], 1))
            gain, shift = steer[:, None].split(_WIDTHS[stage], 2)
            x = torch.addcmul(shift, x, 1 + gain.tanh())
            for block, dilation in enumerate(dilations):
                wide = self._convolve(f"wide_{stage}_{block}", x, _TAPS[stage], dilation).relu()
                x = x + self[f"narrow_{stage}_{block}"](wide)
            if stage < 3:
                skips.append(x)
            else:
                summaries += [x.relu().mean(1), x.max(1).values / 2]
        marks = self["marks"](x).reshape(x.shape[0], -1, 2).float()
        count, doubts = _count(*bells_and_beats(marks, valid), valid, facts)
        hidden = self["verdict_1"](torch.cat([*summaries, doubts], 1)).relu()
        verdict = self["verdict_3"](self["verdict_2"](hidden).relu()).float()
        return marks, count, verdict * _VERDICT_SCALES

    def _convolve(
        self, name: str, x: Tensor, taps: int, dilation: int = 1, stride: int = 1
    ) -> Tensor:
        layer = self[name]
        kernel = layer.weight.view(layer.out_features, 1, taps, -1).permute(0, 3, 1, 2)
        padding = (taps - 1) // 2 * dilation
        planes = x[:, None].permute(0, 3, 1, 2)
        out = functional.conv2d(
            planes, kernel, layer.bias, (1, stride), (0, padding), (1, dilation)
        )
        return out.permute(0, 2, 3, 1)[:, 0]


def losses(network: Network, batch: dict[str, Tensor]) -> dict[str, Tensor]:
    valid, wanted = batch["valid"].float(), batch["marks"].float().clamp(max=1)
    with half_precision():
        marks, count, verdict = network(batch["waves"].float(), batch["facts"], valid)
    heart = (batch["cause"] == 2).float()
    surprise = functional.binary_cross_entropy_with_logits
    per_mark = (surprise(marks, wanted, reduction="none") * valid[..., None]).mean(1)
    fewest, most = batch["counts"].T
    error_bpm = (count - count.clamp(fewest, most)).abs() * 60 * GRID_HZ / valid.sum(1)
    # A beat at either end may be half in view, which the rate does not suffer from.
    right = (error_bpm < _COUNT_RIGHT_WITHIN_BPM + 30 * GRID_HZ / valid.sum(1)).float()
    expected = (marks[..., 0].detach().sigmoid() * valid).sum(1) / BELL_AREA
    misses = ((most + 1) / (expected + 1)).log()[:, None] - verdict[:, 5:7]
    pinball = torch.maximum(_RANGE_QUANTILES * misses, (_RANGE_QUANTILES - 1) * misses).sum(1)
    of_hearts = {
        "beats": 12 * per_mark[:, 0],
        "odd": 2 * per_mark[:, 1],
        "uneven": 1.6 * surprise(verdict[:, 3], batch["uneven"], reduction="none"),
        "range": 4 * pinball,
        "count": 0.7 * surprise(verdict[:, 4], right, reduction="none"),
        "factor": 0.8 * functional.cross_entropy(verdict[:, 7:], batch["factor"], reduction="none"),
    }
    causes = verdict[:, :3]
    alive = surprise(causes[:, 2] - causes[:, :2].logsumexp(1), heart)
    return {name: (each * heart).mean() for name, each in of_hearts.items()} | {
        "heart": 1.5 * alive,
        "cause": 0.3 * functional.cross_entropy(causes, batch["cause"]),
    }


def bells_and_beats(marks: Tensor, valid: Tensor) -> tuple[Tensor, Tensor]:
    """A beat's chance is the area of its bell, and stands at the bell's peak."""
    bells = (marks[..., 0].detach().sigmoid() * valid)[:, None]
    window = {"kernel_size": BELL_STEPS, "stride": 1, "padding": BELL_STEPS // 2}
    chances = functional.avg_pool1d(bells, **window) * BELL_STEPS / BELL_AREA
    beats = chances.clamp(max=1) * (bells == functional.max_pool1d(bells, **window))
    return bells[:, 0], beats[:, 0]


def _count(bells: Tensor, beats: Tensor, valid: Tensor, facts: Tensor) -> tuple[Tensor, Tensor]:
    count = (beats > 0.5).sum(1)
    doubts = torch.stack([bells.sum(1) / BELL_AREA - count, (beats * (1 - beats)).sum(1)], 1)
    doubts = (doubts * 30 * GRID_HZ / valid.sum(1, keepdim=True)).asinh()
    rate = 2 * ((count + 0.5) * GRID_HZ / valid.sum(1) / USUAL_RATE_HZ).log()
    apart = (5 * (rate - facts[:, 0])).abs().asinh()
    return count.float(), torch.cat([doubts, rate[:, None], apart[:, None]], 1)
