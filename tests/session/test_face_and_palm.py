import numpy as np
import pytest

from appliance.sample import Sample
from appliance.session.attempt import Attempt
from appliance.session.fusion import assess_together
from appliance.settings import Settings
from appliance.vitals.reading import Reason
from support.sessions import skin, visit
from support.signals import trace

pytestmark = pytest.mark.slow


def test_the_face_goes_on_counting_when_no_palm_comes():
    result, _ = visit({"face_pulse": 0.00009, "rmssd_ms": 15})
    assert result.routing.at_s <= 15 and result.chosen.site == result.routing.decision == "face"
    assert result.heart_rate.value == pytest.approx(72, abs=2) and result.heart_rate.start_s < 10


def attempts_at(face_pulse, palm_pulse, seed):
    """One heart, and each site's own noise."""
    random, settings = np.random.default_rng(seed), Settings()
    face, palm = (
        trace(face_pulse=size, noise=0, seed=seed, duration_s=24)[:, 1:]
        + random.normal(0, 0.05, (720, 3))
        for size in (face_pulse, palm_pulse)
    )
    attempts = [Attempt(site, settings, interactive=False) for site in ("face", "palm")]
    for step in range(720):
        for attempt in attempts:
            attempt.add(Sample(step / 30, skin(face[step]), skin(palm[step])))
    return attempts


def test_two_sites_together_give_what_neither_gives_alone():
    pairs = [attempts_at(0.00005, 0.00005, seed) for seed in range(10)]
    alone = sum(any(attempt.assess().measured for attempt in pair) for pair in pairs)
    together = [outcome for pair in pairs if (outcome := assess_together(*pair)).measured]
    assert len(together) >= alone + 3
    assert [each.heart_rate.value for each in together] == pytest.approx(
        [72] * len(together), abs=3
    )


@pytest.mark.parametrize(("pulses", "site"), [((4e-4, 1e-4), "face"), ((1e-4, 4e-4), "palm")])
def test_the_site_is_the_one_that_carried_more(pulses, site):
    attempts = attempts_at(*pulses, seed=0)
    both = assess_together(*attempts)
    assert both.site == site and both.profile == attempts[site == "palm"].assess().profile


def test_a_hand_with_another_pulse_than_the_face_gives_no_number():
    result, _ = visit({"face_pulse": 0.00013, "rmssd_ms": 15}, {"rate_bpm": 110, "rmssd_ms": 10})
    assert [each.measured for each in result.attempts] == [True, True]
    assert result.heart_rate is Reason.RATE_UNCLEAR
