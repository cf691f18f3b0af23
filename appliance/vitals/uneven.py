"""The beats of a pulse that has no rhythm to follow."""

from appliance.arrays import Array
from appliance.vitals._explanations import Gate
from appliance.vitals._look import look_at_bare
from appliance.vitals.ridge import Ridge


def follow_uneven_beats(pulse: Array, colour: Array, valid: Array) -> Ridge | None:
    """A ridge through each upstroke in log `colour`, if they are uneven and can be counted."""
    look, gate = look_at_bare(colour, valid), Gate()
    uneven = look.uneven_odds >= gate.least_uneven_odds
    counted = look.heart_odds >= gate.least_evidence and look.rate_odds >= gate.least_rate_odds
    return look.ridge if uneven and counted else None
