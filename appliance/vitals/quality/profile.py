"""What is usual for this subject and site, from the calibration frames."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from appliance.common.arrays import Array
from appliance.sample import Skin
from appliance.vitals.dsp.filters import GRID_HZ, band_pass
from appliance.vitals.dsp.grid import Grid, find_jumps, log_colour
from appliance.vitals.pulse.channel_mixer import WIDE_BAND_HZ, ChannelMixer
from appliance.vitals.quality.skin_tone import angle_as_seen_deg, angle_in_good_light_deg
from appliance.vitals.recording import Recording

LEAST_FRAMES = 30
_HINT_BPM = 30
_FLOOR_SHARE = 0.1


@dataclass(frozen=True)
class Profile:
    """Amplitudes are deviations as a share of green."""

    motion_threshold: float  # change of brightness between frames
    scale: float
    amplitude_target: float
    amplitude_floor: float
    artefact_clip: float  # in deviations
    band_hint_bpm: tuple[float, float]
    interval_tolerance: float
    ita_deg: float  # as the camera saw it
    lit_ita_deg: float | None  # as it would be in good light, if that can be told


def calibrate(recording: Recording, skin: Skin, motion_threshold: float) -> Profile:
    grid, levels = Grid(recording.t_s), log_colour(recording.colour)
    colour = signal.detrend(grid.join(levels, find_jumps(levels, recording.t_s)), axis=0)
    baseline = float(colour[:, 1].std()) + 1e-12
    scale = green_amplitude(colour, grid.valid) / baseline
    target = 0.8 * baseline * scale

    mixer = ChannelMixer(colour, grid.valid)
    pulse = (band_pass(colour, *WIDE_BAND_HZ) * mixer.mix(mixer.likeliest_colour())).sum(axis=1)
    hz, power = signal.periodogram(pulse, GRID_HZ, "hann", nfft=max(2048, len(pulse)))
    first_hz = float(hz[power.argmax()])
    purity = float(power[np.abs(hz - first_hz) < 0.25].sum() / (power.sum() + 1e-30))
    return Profile(
        motion_threshold=motion_threshold,
        scale=scale,
        amplitude_target=target,
        amplitude_floor=_FLOOR_SHARE * target,
        artefact_clip=float(np.interp(baseline, (0.002, 0.01), (5, 3))),
        band_hint_bpm=(max(0.0, 60 * first_hz - _HINT_BPM), 60 * first_hz + _HINT_BPM),
        interval_tolerance=float(np.interp(purity, (0.3, 0.8), (0.5, 0.3))),
        ita_deg=angle_as_seen_deg(skin),
        lit_ita_deg=angle_in_good_light_deg(skin),
    )


def green_amplitude(colour: Array, valid: Array) -> float:
    """Deviation of filtered green, by its median so that one jolt does not set it."""
    return 1.4826 * float(np.median(np.abs(band_pass(colour[:, 1], *WIDE_BAND_HZ)[valid])))
