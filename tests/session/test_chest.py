"""Breathing that was counted before the patient grew restless."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from appliance.sample import Sample, TorsoPart
from appliance.session.chest import Chest
from appliance.settings import UrgencySettings
from appliance.vitals.reading import Reading, Reason
from support.sessions import skin

RESTLESS_FROM_S, END_S = 24, 42


def restless_chest(breaths_per_min, seed):
    random, t_s = np.random.default_rng(seed), np.arange(0, END_S, 0.1)
    places = np.zeros((len(t_s), TorsoPart.COUNT, 2))
    places[:, : TorsoPart.HEAD, 1] = 0.006 * np.sin(2 * np.pi * breaths_per_min / 60 * t_s)[:, None]
    fidgets = 0.1 * gaussian_filter1d(random.normal(size=(len(t_s), 2)), 5, axis=0)
    fidgets *= np.clip((t_s - RESTLESS_FROM_S) / 2, 0, 1)[:, None]
    places[:, : TorsoPart.ROOM] += fidgets[:, None]
    moves = np.diff(places, axis=0, prepend=places[:1]) + random.normal(0, 1e-4, places.shape)
    chest = Chest(90)
    for at_s, move in zip(t_s, moves, strict=True):
        chest.add(Sample(at_s, skin(120 + random.normal(0, 0.1, 3)), torso=move))
    return chest


def final_rates_where_the_whole_is_unclear(breaths_per_min):
    chests = [restless_chest(breaths_per_min, seed) for seed in range(6)]
    rates = [
        chest.final_breathing(END_S, True, UrgencySettings()).rate_per_min
        for chest in chests
        if isinstance(chest.breathing(END_S, True).rate_per_min, Reason)
    ]
    assert rates
    return rates


def test_panting_is_not_lost_to_restlessness_after_it():
    for rate in final_rates_where_the_whole_is_unclear(32):
        assert rate.value == pytest.approx(32, abs=2) and rate.end_s < END_S - 4


def test_a_usual_rate_from_before_it_does_not_reassure():
    assert not any(isinstance(rate, Reading) for rate in final_rates_where_the_whole_is_unclear(16))
