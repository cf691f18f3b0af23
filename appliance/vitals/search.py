"""The rhythm that can only be a pulse, as a ridge. `_explanations.py` does the work."""

from dataclasses import dataclass

from appliance.arrays import Array
from appliance.vitals._explanations import Gate, explain, without
from appliance.vitals.lockin import amplitude
from appliance.vitals.projection import Projection
from appliance.vitals.reading import Reason
from appliance.vitals.ridge import Ridge
from appliance.vitals.skin_signal import SkinSignal

__all__ = ["Finding", "Gate", "Rhythm", "search", "without"]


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
    found = explain(signal, shares, band_bpm, gate)
    look, rate = found.look, found.rate_bpm
    rhythm = Rhythm(look.ridge, look.clues.projection, look.clues.pulse, look.heart_odds)
    return Finding(rhythm, rate if isinstance(rate, Reason) else None, found.set_aside)
