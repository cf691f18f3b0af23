"""A recording on the even grid, in log colour, ready to search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ, band_pass
from appliance.vitals.dsp.grid import Grid, find_jumps, log_colour
from appliance.vitals.pulse.channel_mixer import WIDE_BAND_HZ
from appliance.vitals.recording import Recording

_DRIFT_BELOW_HZ = 0.2
_BLOCKY_FROM = 3.0


@dataclass(frozen=True)
class SkinSignal:
    grid: Grid
    patches: Array  # time x patches x RGB
    regions: tuple[str, ...]
    shares: Array  # of each patch, before anything is known of the pulse
    skin_rgb: Array
    travel: Array | None
    background: Array | None
    key_frames_s: Array
    blocky: bool  # colour jumps at each key frame, and hardly changes between them
    chest: Array | None = None

    @classmethod
    def of(
        cls, recording: Recording, region_weights: dict[str, float] | None = None
    ) -> "SkinSignal":
        grid = Grid(recording.t_s)
        jumps = find_jumps(log_colour(recording.colour), recording.t_s)
        seen = recording.pixels > 0 if recording.pixels.any() else recording.pixels == 0
        regions = tuple(str(region) for region in np.array(recording.regions)[seen])

        def steady(values: Array) -> Array:
            return band_pass(grid.join(values, jumps), _DRIFT_BELOW_HZ)

        patches = steady(log_colour(recording.colours[:, seen]))
        if region_weights:
            shares = recording.shares_by_region(region_weights)[seen]
        else:
            shares = _quiet_shares(patches)
        return cls(
            grid,
            patches,
            regions,
            shares / shares.sum(),
            recording.colour.mean(axis=0),
            None if recording.travel is None else steady(recording.travel),
            None if recording.background is None else steady(log_colour(recording.background)),
            np.zeros(0) if recording.key_frames_s is None else recording.key_frames_s,
            _is_blocky(recording),
            None if recording.chest is None else steady(recording.chest),
        )

    @cached_property
    def speed(self) -> Array:
        """Of the head, in its widths a second. A colour trace shows none."""
        travel = np.zeros((len(self.grid.t_s), 1)) if self.travel is None else self.travel
        return np.linalg.norm(np.gradient(travel, axis=0), axis=1) * GRID_HZ

    def blend(self, shares: Array) -> Array:
        return np.einsum("tpc,p->tc", self.patches, shares / abs(shares.sum()))


def _is_blocky(recording: Recording) -> bool:
    if recording.key_frames_s is None or len(recording.key_frames_s) < 4:
        return False
    levels = log_colour(recording.colour)
    steps = np.abs(np.diff(levels[:, 1] - levels[:, 0]))
    at_key = np.isin(recording.t_s[1:], recording.key_frames_s)
    return bool(not at_key.all() and steps[at_key].mean() > _BLOCKY_FROM * steps[~at_key].mean())


def _quiet_shares(patches: Array) -> Array:
    """Each patch by its quietness, so that a dark beard or a moving cheek counts for little.

    The quietest fifth count alike, since a patch that is clipped has no noise and no pulse.
    """
    noise = band_pass(patches[..., 1] - patches[..., 0], *WIDE_BAND_HZ).var(axis=0) + 1e-18
    return 1 / np.maximum(noise, np.percentile(noise, 20))
