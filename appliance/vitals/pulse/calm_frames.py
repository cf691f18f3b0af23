"""Finds spells of strong movement from the skin's brightness, as when a head turns to and fro.

Such a spell has no pulse to read, and it would set the scale and the colour for the calm rest.
Video also shows movement in its landmarks, but a colour trace has only this.
"""

import numpy as np
from scipy.ndimage import binary_closing, binary_opening

from appliance.common.arrays import Array
from appliance.vitals.dsp.filters import GRID_HZ, band_pass, local_mean
from appliance.vitals.dsp.grid import Grid, find_jumps, log_colour

_MOVEMENT_BAND_HZ = (0.5, 4.0)
_SIGMA_S = 0.5
_TIMES_CALM_POWER = 30.0
_LEAST_DEVIATION = 0.005  # of the level, in every channel; no pulse is so deep in red
_SHORTEST_SPELL_S, _SHORTEST_CALM_S, _LEAST_LEFT_S = 2, 1, 10


def calm_frames(t_s: Array, colour: Array) -> Array:
    """For each frame, whether it lies outside such spells. All do if too few would be left."""
    grid, levels = Grid(t_s), log_colour(colour)
    swings = band_pass(grid.join(levels, find_jumps(levels, t_s)), *_MOVEMENT_BAND_HZ)
    power = local_mean(swings**2, grid.valid.astype(float), _SIGMA_S).min(axis=1)
    calm_power = np.percentile(power[grid.valid], 30)
    moving = power > max(_TIMES_CALM_POWER * calm_power, _LEAST_DEVIATION**2)
    moving |= binary_closing(moving, np.ones(_SHORTEST_CALM_S * GRID_HZ))
    moving = binary_opening(moving, np.ones(_SHORTEST_SPELL_S * GRID_HZ))
    if (grid.valid & ~moving).sum() < _LEAST_LEFT_S * GRID_HZ:
        return np.ones(len(t_s), bool)
    calm = np.asarray(np.interp(t_s, grid.t_s, moving) < 0.5)
    calm[[0, -1]] = True  # the recording keeps its length, with a gap for each spell
    return calm
