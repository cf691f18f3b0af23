"""An ill patient's screens, and the calls that a nurse must hear."""

from dataclasses import replace
from functools import partial
from urllib.parse import quote_plus

import pytest
from playwright.sync_api import expect

from appliance.board import clock
from appliance.records.patient import Patient
from appliance.service.accessibility import Accessibility
from appliance.session.attempt import Outcome
from appliance.settings import Settings
from appliance.vitals.pulse.rhythm import HeartRhythm
from appliance.vitals.reading import Reason
from kiosk_ui.patient.languages import LANGUAGES, translate
from support.records import review_by
from support.scripted_seat import Seat
from support.waiting import soon

DEEP_BREATH = "Take one deep breath."
WELCOME = "Check your pulse and breathing"


def heard(screen, part):
    sounds = []
    screen.page.on("response", lambda got: part in got.url and sounds.append(got))
    return sounds


def until(screen, condition):
    assert any(condition() or screen.page.wait_for_timeout(100) for _ in range(300))


@pytest.mark.parametrize(
    ("scenario", "vital", "shown"),
    [
        ("no-pulse,breaths_per_min=32,hand=none", "breathing_rate", r"3[123]\s+breaths"),
        ("rate_bpm=36,rmssd_ms=10", "heart_rate", r"3[567]\s+beats"),
    ],
)
def test_an_ill_patient_is_told_to_tell_staff_now(open_kiosk, scenario, vital, shown):
    screen = open_kiosk(scenario)
    screen.check_in()
    screen.waits_for("Please tell staff now")
    screen.sees("Staff may not know yet.")
    screen.matches(f"[data-vital={vital}]", shown)
    expect(screen.page.get_by_role("button", name="Try again")).to_have_count(0)
    assert "could not see a pulse" not in screen.page.content()


def test_a_racing_teenager_calls_a_nurse_and_the_chime_names_nobody(open_kiosk):
    screen = open_kiosk("rate_bpm=165,rmssd_ms=5,breaths_per_min=34")
    page, chimes = screen.page, heard(screen, "/sound/chime")
    screen.check_in("T1", year=clock.now().year - 15)
    screen.waits_for("Please tell staff now")
    screen.tap("Finish")
    screen.sees(WELCOME)
    screen.sees("Staff needed")
    assert "T1" not in page.locator("body").inner_text()
    until(screen, lambda: len(chimes) >= 3)
    assert [(call.kind, call.patient.id) for call in screen.kiosk.calls.loud] == [("result", "T1")]


def test_prompts_are_spoken_in_each_language_and_never_an_id(open_kiosk):
    screen = open_kiosk()
    page, spoken = screen.page, heard(screen, "/sound/speech")
    screen.tap("Read aloud")
    for code, name in (("en", "Español"), ("es", "العربية"), ("ar", "English")):
        until(screen, lambda code=code: any(f"lang={code}" in each.url for each in spoken))
        assert len(page.request.get(spoken[-1].url).body()) > 50_000
        screen.tap(name)
    screen.tap("Start", "Yes, I agree", *"Z9Q", "Next", *"1950", "Next")
    until(screen, lambda: "Is+this+you" in spoken[-1].url)
    assert all(each.ok and "Z9Q" not in each.url for each in spoken)
    assert "1950" not in spoken[-1].url
    assert page.request.get("/sound/speech?lang=en&text=Z9Q").status == 404


def test_only_the_deep_breath_is_spoken_unasked(open_kiosk):
    screen = open_kiosk()
    spoken = heard(screen, "/sound/speech")
    screen.tap("العربية")
    live = {"phase": "measuring", "step": "recording", "site": "face", "remaining_s": 9}
    for guidance, words in (("sit_back", "Sit back a little."), ("deep_breath", DEEP_BREATH)):
        screen.kiosk.state = partial(dict, live, guidance=guidance)
        screen.sees(translate("ar", words))
    until(screen, lambda: spoken)
    (sound,) = {each.url for each in spoken}
    assert quote_plus(translate("ar", DEEP_BREATH)) in sound and spoken[0].ok


def test_help_is_at_the_bottom_of_a_tall_screen(open_kiosk):
    page = open_kiosk().page
    page.set_viewport_size({"width": 1080, "height": 1920})
    assert page.get_by_role("button", name="Call for help").bounding_box()["y"] > 1700


def test_fast_breathing_calls_when_the_patient_leaves_while_the_palm_is_awaited(open_kiosk):
    screen = open_kiosk("no-face-pulse,hand=none,breaths_per_min=32", walk_away_s=1)
    kiosk = screen.kiosk
    settings = kiosk.equipment.settings.changed(session={"record_s": 35, "palm_wait_s": 30})
    kiosk.equipment = replace(kiosk.equipment, settings=settings)
    screen.check_in()
    screen.waits_for("seconds to show your palm")
    assert soon(lambda: kiosk.sitting.status.t_s > 22)
    screen.bench.left = True
    screen.waits_for(WELCOME)
    screen.sees("Staff needed")
    assert soon(lambda: kiosk.calls.loud[0].record_id), "the call goes out before it is stored"
    (call,) = kiosk.calls.loud
    record = review_by(kiosk.equipment.database, "test").record(call.record_id)
    assert record["breathing_rate"] == pytest.approx(32, abs=2) and call.ending == "left"


@pytest.fixture
def scripted(open_kiosk, monkeypatch):
    """A kiosk's screen, and a function that lets its scripted patient sit for some seconds."""
    screen, seat = open_kiosk(), Seat(monkeypatch)
    settings = Settings().changed(kiosk={"result_s": 900})
    screen.kiosk.equipment = replace(
        screen.kiosk.equipment, settings=settings, open_source=seat.open_source
    )

    def sit(seconds):
        until(screen, lambda: screen.kiosk.sitting)
        seat.wait(screen.kiosk, seconds)

    return screen, seat, sit


def test_cancel_beside_a_racing_pulse_shows_the_urgent_screen(scripted):
    screen, seat, sit = scripted
    seat.rate_bpm = 165
    screen.check_in()
    sit(14)
    screen.matches("#live", "165\\s+beats a minute so far")
    screen.matches("#instruction", "^Stay still")
    screen.tap("Cancel")
    screen.sees("Please tell staff now")
    screen.sees("Staff needed")
    screen.tap("Finish")
    screen.sees(WELCOME)


def test_the_urgent_advice_outlasts_the_numbers(scripted):
    screen, seat, sit = scripted
    seat.rate_bpm = 165
    screen.check_in()
    sit(60)
    screen.matches("[data-vital=heart_rate]", "165")
    seat.clock.ahead_s = 885
    screen.page.wait_for_timeout(500)
    expect(screen.page.locator("dialog[open]")).to_have_count(0)
    seat.clock.ahead_s = 960
    expect(screen.page.locator("[data-vital=heart_rate] .number")).to_have_text("")
    screen.sees("Please tell staff now")
    seat.present = False
    sit(7)
    screen.sees(WELCOME)


def test_the_urgent_screen_wins_over_the_pin_pad_which_offers_help(scripted):
    screen, seat, sit = scripted
    seat.rate_bpm, words = 165, partial(translate, "es")
    screen.kiosk.start(Patient("A7", 1950), "auto", accessibility=Accessibility("es"))
    screen.page.reload()
    sit(3)
    screen.tap(words("Staff"))
    screen.page.wait_for_url("**/nurse*")
    screen.tap(words("Call for help"))
    until(screen, lambda: [call.kind for call in screen.kiosk.calls.loud] == ["help"])
    sit(60)
    screen.waits_for("165")
    keep_touching = "setInterval(() => dispatchEvent(new Event('pointerdown')), 200)"
    screen.page.add_init_script(f"if (location.pathname == '/nurse') self.touch = {keep_touching}")
    screen.tap(words("Staff"))
    screen.page.wait_for_url("**/nurse*")
    screen.sees(words("Please tell staff now"))
    screen.audit("pin-pad-urgent")
    screen.page.evaluate("clearInterval(touch)")
    screen.waits_for("165")  # left alone, the PIN pad gives way


def decline_the_palm(screen):
    # The reply holds the state from before the tap, and must not come after the next one.
    with screen.page.expect_response("**/api/no-palm") as reply:
        screen.tap("I can't raise my hand")
    reply.value.finished()


def test_the_palm_screen_counts_down_and_has_a_way_out(scripted):
    screen, seat, sit = scripted
    seat.rate_bpm = None
    screen.check_in()
    sit(15)
    shown = screen.page.locator("#palm-seconds")
    expect(shown).to_be_visible()
    at_first = shown.inner_text()
    sit(5)
    expect(shown).to_have_text(str(int(at_first) - 5))
    decline_the_palm(screen)
    sit(1)
    screen.sees("seconds to go")
    sit(30)
    screen.matches("[data-vital=breathing_rate]", "14")
    screen.matches("[data-vital=heart_rate]", "did not get a clear enough picture")


def test_the_welcome_screen_says_when_not_to_wait_and_calls_in_one_tap(open_kiosk):
    screen = open_kiosk()
    screen.sees("Chest pain, trouble breathing or feeling faint? Do not wait")
    screen.tap("Call staff now")
    screen.sees("Tell staff now")
    until(screen, lambda: [call.level for call in screen.kiosk.calls.loud] == ["now"])


def test_the_language_changes_on_every_form_and_keeps_what_was_given(open_kiosk):
    screen = open_kiosk(supervised=True)
    screen.sees(WELCOME)
    screen.scan("ab-1008")
    for language, title, taps in (
        ("es", "Is this all right with you?", ["Yes, I agree", *"1950"]),
        ("ar", "Your year of birth", ["Next"]),
        ("en", "Is this you?", ["Automatic"]),
        ("es", "Thank you. You are ready.", []),
    ):
        screen.tap(LANGUAGES[language])
        screen.sees(translate(language, title))
        assert screen.page.evaluate("sessionStorage.length") == 0
        for text in taps:
            screen.press(screen.page.get_by_role("button", name=translate(language, text)).first)
    visit = screen.kiosk.sitting
    assert (visit.patient, visit.accessibility.language) == (Patient("ab-1008", 1950), "es")


def test_someone_seated_from_the_desk_is_asked_in_their_own_language(open_kiosk):
    screen = open_kiosk()
    screen.sees(WELCOME)
    screen.kiosk.hand_over(Patient("A7", 1950), "auto", Accessibility("ar"))
    screen.sees(translate("ar", "Who is in the seat?"))
    screen.tap(translate("ar", "Cancel"))
    screen.sees(WELCOME)
    states = []
    screen.page.on(
        "websocket", lambda socket: socket.on("framereceived", lambda got: states.append(got))
    )
    screen.tap("Staff")
    until(screen, lambda: states)
    screen.kiosk.hand_over(Patient("A7", 1950), "auto", Accessibility("es"))
    screen.sees(translate("es", "Who is in the seat?"))


def test_palm_only_offers_the_face_to_someone_who_cannot_raise_a_hand(scripted):
    screen, _, sit = scripted
    screen.check_in(choice="Palm only")
    sit(2)
    decline_the_palm(screen)
    sit(1)
    screen.tap("Use my face")
    until(screen, lambda: screen.kiosk.sitting.mode == "face")
    sit(60)
    screen.matches("[data-vital=heart_rate]", "72")
    assert screen.kiosk.sitting.patient == Patient("A7", 1950)


@pytest.mark.parametrize("sign", ["Breathing", "Rhythm"])
def test_a_sign_that_was_not_read_is_named_and_nothing_looks_calm(scripted, sign):
    screen, seat, sit = scripted
    with pytest.MonkeyPatch.context() as patch:
        if sign == "Breathing":
            patch.setattr(seat, "breaths_per_min", None)
        else:
            patch.setattr(Outcome, "rhythm", HeartRhythm(None, Reason.RHYTHM_UNCLEAR))
        screen.check_in()
        sit(120)
    for text in ("Your check is not complete", f"{sign} could not be read", "check you by hand"):
        screen.sees(text)
    for calm in ("In the usual range", "Your results"):
        expect(screen.page.get_by_text(calm).filter(visible=True)).to_have_count(0)
    screen.tap("Try again")
    until(screen, lambda: screen.kiosk.sitting.running)
    sit(60)
    screen.sees("In the usual range")
    expect(screen.page.get_by_role("button", name="Try again")).to_have_count(0)
