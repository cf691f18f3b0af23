"""Searches skin colour for a rhythm that can only be a pulse."""

from dataclasses import dataclass, replace

from appliance.arrays import Array
from appliance.vitals.filters import GRID_HZ
from appliance.vitals.harmonics import beats_per_cycle
from appliance.vitals.lockin import amplitude, in_step
from appliance.vitals.noise import NoiseFloor
from appliance.vitals.projection import Projection, fit_projection
from appliance.vitals.reading import Reason
from appliance.vitals.ridge import Odds, Ridge
from appliance.vitals.skin_signal import SkinSignal
from appliance.vitals.uneven import follow_uneven_beats
from appliance.vitals.witnesses import other_cause

_ROUNDS = 3
_SAME_RATE_HZ = 0.12
_RIVAL_SIZE, _SCRAP_SIZE = 0.5, 0.25
_FIRM_EVIDENCE_PER_S = 2.0
_STRONG_EVIDENCE_PER_S = 3.0
_FAINT_BLOOD_ODDS, _CLEAR_BLOOD_ODDS = 2.0, 3.0
# Each rhythm that is taken out leaves scraps, which must not pass for the next.
_EVIDENCE_PER_REMOVAL = 20.0


@dataclass(frozen=True)
class Gate:
    """benchmarks/leave_one_out.py tunes these."""

    least_evidence: float = 6.0
    least_blood_odds: float = 1.0
    widest_spread_bpm: float = 1.6


@dataclass(frozen=True)
class Rhythm:
    ridge: Ridge
    projection: Projection
    pulse: Array
    evidence: float

    @property
    def size(self) -> float:
        return float(abs(amplitude(self.pulse, self.ridge.cycles, self.projection.weights)))


@dataclass(frozen=True)
class Finding:
    rhythm: Rhythm  # the pulse, or else the best that was found
    refusal: Reason | None
    set_aside: tuple[Array, ...] = ()  # the cycles of rhythms that were no pulse


def search(signal: SkinSignal, shares: Array, band_bpm: tuple[float, float], gate: Gate) -> Finding:
    """Take the strongest rhythm. If something else explains it, take it out and look again."""
    colour = signal.blend(shares)
    found: Finding | None = None
    refused: Finding | None = None
    set_aside: tuple[Array, ...] = ()
    for turn in range(_ROUNDS):
        projection = fit_projection(colour, signal.grid.valid)
        pulse, weights = projection.apply(colour), projection.weights
        blind = Odds(NoiseFloor(pulse, weights).whiten(pulse), weights)
        if turn and blind.evidence < 0:  # tuning cannot lift that over a later round's gate
            break
        ridge = blind.ridge()
        if found and abs(amplitude(pulse, ridge.cycles, weights)) < _SCRAP_SIZE * found.rhythm.size:
            break
        rhythm = _tuned(colour, signal.grid.valid, ridge, weights)
        loose = turn == 0 and rhythm.evidence < _FIRM_EVIDENCE_PER_S * len(colour) / GRID_HZ
        if loose and (uneven := _uneven(signal, colour, projection, band_bpm)):
            return uneven
        left_over = any(_is_overtone(rhythm.ridge.cycles, other) for other in set_aside)
        if left_over or rhythm.evidence < gate.least_evidence:
            return found or refused or Finding(rhythm, Reason.NO_PULSE)
        rhythm, refusal = _judge(signal, colour, pulse, rhythm, band_bpm, gate)
        if refusal is Reason.OUT_OF_RANGE and rhythm.evidence < 2 * gate.least_evidence:
            refusal = Reason.NO_PULSE  # too little to alarm anyone with
        if refusal is None and found is None:
            found = Finding(rhythm, None, set_aside)
        elif found is not None:
            if refusal is None and _rivals(rhythm, found.rhythm):
                return replace(found, refusal=Reason.RATE_UNCLEAR)
            return found
        elif refusal is Reason.RATE_UNCLEAR or (
            refusal is Reason.OUT_OF_RANGE and rhythm.ridge.rate_hz > 0.55
        ):
            # That was the pulse. What is left of it would only mislead; slower may be breathing.
            return Finding(rhythm, refusal)
        else:
            refused = refused or Finding(rhythm, refusal)
            set_aside += (rhythm.ridge.cycles,)
        colour = without(colour, rhythm.ridge.cycles, signal.grid.valid)
        gate = Gate(_EVIDENCE_PER_REMOVAL * (turn + 1), _CLEAR_BLOOD_ODDS, gate.widest_spread_bpm)
    outcome = found or refused
    assert outcome is not None
    return outcome


def without(values: Array, cycles: Array, valid: Array) -> Array:
    """`values` less a rhythm and its overtones."""
    for order in (1, 2, 3, 4):
        values = values - in_step(values, order * cycles, valid.astype(float), 2.5)
    return values


def _uneven(
    signal: SkinSignal, colour: Array, projection: Projection, band_bpm: tuple[float, float]
) -> Finding | None:
    pulse = projection.apply(colour)
    ridge = follow_uneven_beats(pulse, colour, signal.grid.valid)
    if ridge is None or other_cause(
        signal, colour, ridge.cycles, projection.weights, _CLEAR_BLOOD_ODDS
    ):
        return None
    return Finding(Rhythm(ridge, projection, pulse, ridge.evidence), _outside(ridge, band_bpm))


def _outside(ridge: Ridge, band_bpm: tuple[float, float]) -> Reason | None:
    inside = band_bpm[0] - 0.5 <= 60 * ridge.rate_hz <= band_bpm[1] + 0.5
    return None if inside else Reason.OUT_OF_RANGE


def _tuned(colour: Array, valid: Array, blind: Ridge, weights: Array) -> Rhythm:
    """A blind pass found the rhythm; this one is tuned to it.

    The first understates the evidence, since the rhythm raises the noise that it is held
    against. The second overstates it, having been fitted to it. Their mean is the evidence.
    """
    ridge = blind
    for _ in range(2):
        rate_hz = ridge.rate_hz
        noise = colour - in_step(colour, ridge.cycles, weights, 2.0)
        projection = fit_projection(colour, valid, noise, (max(0.4, rate_hz - 0.5), rate_hz + 0.6))
        pulse, weights = projection.apply(colour), projection.weights
        floor = NoiseFloor(pulse, weights, (rate_hz, 2 * rate_hz))
        ridge = Odds(floor.whiten(pulse), weights).ridge()
        if abs(ridge.rate_hz - rate_hz) < _SAME_RATE_HZ:
            break
    return Rhythm(ridge, projection, pulse, (blind.evidence + ridge.evidence) / 2)


def _judge(
    signal: SkinSignal,
    colour: Array,
    untuned: Array,
    rhythm: Rhythm,
    band_bpm: tuple[float, float],
    gate: Gate,
) -> tuple[Rhythm, Reason | None]:
    cycles, weights = rhythm.ridge.cycles, rhythm.projection.weights
    if cause := other_cause(signal, colour, cycles, weights, _least_odds(signal, rhythm, gate)):
        return rhythm, cause
    # A mix tuned to one rate may bend the others, so harmonics are compared on an untuned one.
    factor = beats_per_cycle(untuned, cycles, weights)
    if factor is None or rhythm.ridge.spread_bpm * factor > gate.widest_spread_bpm:
        return rhythm, Reason.RATE_UNCLEAR
    if factor != 1:
        if other_cause(signal, colour, cycles * factor, weights, gate.least_blood_odds):
            return rhythm, Reason.RATE_UNCLEAR
        rhythm = replace(rhythm, ridge=rhythm.ridge.scaled(factor))
    return rhythm, _outside(rhythm.ridge, band_bpm)


def _least_odds(signal: SkinSignal, rhythm: Rhythm, gate: Gate) -> float:
    """A doubtful colour is forgiven only in a rhythm of middling strength."""
    if rhythm.evidence < 2 * gate.least_evidence:
        return max(gate.least_blood_odds, _FAINT_BLOOD_ODDS)
    # A strong rhythm's colour is known exactly, and in a trace no landmark can speak for it.
    strong = rhythm.evidence > _STRONG_EVIDENCE_PER_S * len(rhythm.pulse) / GRID_HZ
    if strong and signal.travel is None:
        return max(gate.least_blood_odds, _CLEAR_BLOOD_ODDS)
    return gate.least_blood_odds


def _is_overtone(cycles: Array, other: Array) -> bool:
    ratio = (cycles[-1] - cycles[0]) / (other[-1] - other[0])
    return bool(abs(ratio - round(ratio)) < 0.02 * ratio)


def _rivals(second: Rhythm, first: Rhythm) -> bool:
    apart = abs(second.ridge.rate_hz - first.ridge.rate_hz) > _SAME_RATE_HZ
    return apart and second.size > _RIVAL_SIZE * first.size
