import re
from importlib.resources import files

import pytest
from babel.messages.pofile import read_po

from appliance.session._patient_words import PATIENT_WORDS
from kiosk_ui.languages import LANGUAGES


@pytest.mark.parametrize("language", sorted(set(LANGUAGES) - {"en"}))
def test_every_patient_text_is_translated_and_none_is_left_over(language):
    page = (files("kiosk_ui") / "templates/patient.html").read_text()
    texts = {text for _, text in re.findall(r"""\b_\((["'])(.+?)\1\)""", page)} | set(
        PATIENT_WORDS.values()
    )
    with (files("kiosk_ui") / f"translations/{language}/LC_MESSAGES/messages.po").open(
        "rb"
    ) as file:
        catalogue = read_po(file)
    assert {entry.id for entry in catalogue if entry.id and entry.string} == texts
    assert "NOT YET REVIEWED" in catalogue.header_comment
