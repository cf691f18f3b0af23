"""From a recording to a heart rate and a rhythm, or to the reason why there is none."""

from dataclasses import dataclass

import numpy as np

from appliance.common.arrays import Array
from appliance.vitals.beats.timing import Beats, time_beats
from appliance.vitals.dsp.filters import band_pass
from appliance.vitals.dsp.lockin import amplitude, in_step, without
from appliance.vitals.pulse.channel_mixer import ChannelMixer, Projection, calm_weights
from appliance.vitals.pulse.colour import rhythm_colour
from appliance.vitals.pulse.decision import Decision, Gate, decide
from appliance.vitals.pulse.estimate import SURE_ODDS, Estimate
from appliance.vitals.pulse.rate_tracker import CLEAR_EVIDENCE
from appliance.vitals.pulse.rhythm import HeartRhythm
from appliance.vitals.pulse.skin_signal import SkinSignal
from appliance.vitals.quality.profile import Profile, green_amplitude
from appliance.vitals.quality.score import Score, score
from appliance.vitals.reading import Reading, Reason, Vital
from appliance.vitals.recording import Recording

# More looks give noise more chances, and a blend that is fitted to a rhythm flatters it.
_SECOND_LOOK = Gate(least_evidence=5.0, least_even_odds=2.5, least_sure_odds=3.2)
_UNEVEN_ANYWHERE_ODDS = 6.0  # movement seldom makes an even pulse look so uneven
_OWN_NOISE = 0.3  # added to each patch's, so that a blend is not fitted to chance


@dataclass(frozen=True)
class Pulse:
    rate_bpm: Vital
    evidence: float  # log odds of a heart against every other explanation
    score: Score
    t_s: Array
    wave: Array  # blood volume as a share of green
    beats: Beats | None
    region_shares: dict[str, float]
    rhythm: HeartRhythm
    rate_range_bpm: tuple[float, float] | None  # where a withheld rate surely lies


def measure_pulse(
    recording: Recording,
    profile: Profile,
    band_bpm: tuple[float, float] = (30, 220),
    region_weights: dict[str, float] | None = None,
) -> Pulse:
    """Patches count by the pulse that they carry, unless `region_weights` are given."""
    signal = SkinSignal.of(recording, region_weights)
    grid, shares = signal.grid, signal.shares
    found = decide(signal, shares, band_bpm, Gate())
    if not found.is_heart and not region_weights:
        found = _decide_on_parts(signal, band_bpm) or found
    amplitude_now = green_amplitude(signal.blend(shares), grid.valid)

    if found.is_heart and len(shares) > 1 and not region_weights:
        shares, cancelling = _pulse_shares(signal, found.estimate)
        found = _plainest(found, signal, [cancelling, *_parts(signal)[:1]], band_bpm)
    estimate, rate, rhythm = found.estimate, found.rate_bpm, found.rhythm
    pulse, beats = estimate.features.pulse, None
    counted = estimate.count.beats if estimate.count else None
    if rhythm.value == "uneven" or rhythm.suspect:
        beats = counted
    elif isinstance(rate, Reading):
        pulse, beats = _timed_finely(signal, shares, estimate, profile)

    quality = score(estimate, pulse, beats or counted, amplitude_now, profile)
    # A clear rhythm needs no floor, which may have been set while the head moved.
    faded = amplitude_now < profile.amplitude_floor
    if isinstance(rate, Reading) and faded and estimate.features.ridge.evidence < CLEAR_EVIDENCE:
        rate = Reason.LOW_AMPLITUDE
    elif isinstance(rate, Reading) and quality.level == "low":
        rate = Reason.LOW_SCORE
    if isinstance(rate, Reason) and rhythm.value == "even":
        rhythm, beats = HeartRhythm(None, rate), None
    rate_hz = estimate.rate.ridge.rate_hz
    slowest_hz = 0.3 if rhythm.value == "uneven" else min(0.7, 0.7 * rate_hz)  # a pause stays flat
    return Pulse(
        rate,
        estimate.heart_odds,
        quality,
        grid.t_s,
        band_pass(pulse, slowest_hz, max(3.5, 2.5 * rate_hz)) * grid.valid,
        beats,
        {
            region: float(shares[np.array(signal.regions) == region].sum())
            for region in dict.fromkeys(signal.regions)
        },
        rhythm,
        found.rate_range_bpm if isinstance(rate, Reason) else None,
    )


def _parts(signal: SkinSignal) -> list[Array]:
    """The shares of the forehead alone, and of the rest."""
    forehead = np.array(signal.regions) == "forehead"
    if forehead.all() or not forehead.any():
        return []
    return [signal.shares * forehead, signal.shares * ~forehead]


def _decide_on_parts(signal: SkinSignal, band_bpm: tuple[float, float]) -> Decision | None:
    """A mask, a beard or a fringe passes for skin, and waters down the pulse of the rest."""
    decisions = (decide(signal, shares, band_bpm, _SECOND_LOOK) for shares in _parts(signal))
    return next((found for found in decisions if found.is_heart), None)


def _plainest(
    found: Decision, signal: SkinSignal, blends: list[Array], band_bpm: tuple[float, float]
) -> Decision:
    """Until the rhythm is settled, the blend whose beats are plainest decides.

    An uneven heart is uneven everywhere, while speech and smiles mostly move the cheeks.
    """
    for shares in blends:
        if not -SURE_ODDS < found.estimate.uneven_odds < _UNEVEN_ANYWHERE_ODDS:
            break
        other = decide(signal, shares, band_bpm, _SECOND_LOOK)
        if other.is_heart:
            found = max(found, other, key=lambda each: each.estimate.prediction.count_odds)
    return found


def _timed_finely(
    signal: SkinSignal, shares: Array, estimate: Estimate, profile: Profile
) -> tuple[Array, Beats | None]:
    """The pulse in a mix that is tuned to its noise alone, and its beats timed for HRV."""
    colour, cycles, grid = signal.blend(shares), estimate.rate.ridge.cycles, signal.grid
    noise = without(colour, cycles, grid.valid)
    measured = rhythm_colour(colour, cycles, estimate.features.projection.weights)
    blood = measured.real.clip((0, 1, 0.1), (0.8, 1, 1.1))  # to what a pulse can have
    mix = ChannelMixer(noise, grid.valid, (0.7, 5.0)).mix(blood)
    projection = Projection(mix, calm_weights((colour * mix).sum(axis=1), grid.valid))
    pulse = projection.apply(colour)
    split = _split(projection.apply(signal.patches), shares, cycles, projection.weights)
    return pulse, time_beats(pulse, cycles, projection.weights, grid, profile.artefact_clip, split)


def _pulse_shares(signal: SkinSignal, estimate: Estimate) -> tuple[Array, Array]:
    """Each patch by its pulse over its noise power; and the blend that also cancels shared noise.

    The second has shares below 0, and is of no use for telling one patch's noise from another's.
    """
    cycles, projection = estimate.rate.ridge.cycles, estimate.features.projection
    waves, weights = band_pass(projection.apply(signal.patches), 0.7, 5.0), projection.weights
    sizes, rest = amplitude(waves, cycles, weights), waves - in_step(waves, cycles, weights, 1.0)
    shared = (rest.T * weights) @ rest / weights.sum()
    noise = shared.diagonal() + 1e-18
    common = np.sum(sizes / noise)  # the phase that the quiet patches agree on
    in_phase = np.maximum((sizes * np.conj(common)).real, 0) + 1e-30
    cancelling = np.linalg.solve(shared + _OWN_NOISE * np.diag(noise), in_phase)
    return in_phase / noise / np.sum(in_phase / noise), cancelling


def _split(pulses: Array, shares: Array, cycles: Array, weights: Array) -> Array | None:
    """Two halves of the skin, subtracted so that the pulse cancels and their noise stays."""
    carried = np.abs(amplitude(band_pass(pulses, 0.5), cycles, weights)) * shares
    first = np.zeros(len(shares), bool)
    for patch in np.argsort(-carried):
        first[patch] = carried[first].sum() <= carried.sum() / 2 - carried[patch] / 2 + 1e-30
    one, other = carried[first].sum(), carried[~first].sum()
    if min(one, other) <= 0.2 * carried.sum():
        return None
    return pulses @ (shares * np.where(first, np.sqrt(other / one), -np.sqrt(one / other)))
