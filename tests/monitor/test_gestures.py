"""Drags, typed values and keys: each is one step of the history, and Escape ends it unchanged."""

import pytest
from pytest import approx
from real_parts import wait_for
from real_parts.browser import answer, button, control, find, press, question, text_of
from scenes import object_at, panned, talker
from selenium.webdriver import ActionChains, Keys

from rtsep.mixer.mix import mix_of

pytestmark = pytest.mark.xdist_group("rehearsal")
PLAYER = panned(talker(0, 2), 60)


def hand(browser):
    return ActionChains(browser, duration=0)


def carry(browser, node, across, down):
    """The button stays down."""
    held = hand(browser).click_and_hold(node)
    for _ in range(4):
        held.move_by_offset(across // 4, down // 4)
    held.perform()


def keys(browser, *chord):
    actions = hand(browser)
    for key in chord:
        actions.key_down(key)
    for key in reversed(chord):
        actions.key_up(key)
    actions.perform()


def marker(browser, kind, number=1):
    node = find(browser, f'.{kind}[data-object="{number}"]')
    wait_for(node.is_displayed, f"the {kind} marker")
    return node


def test_each_drag_is_one_step_by_button_and_by_key_and_escape_calls_it_off(host, browser):
    host.play(PLAYER)
    mixes, undo = [mix_of(host.mixer.controls)], find(browser, "#undo")
    nodes = control(browser, "object/1/gain", ".fader"), control(browser, "blend", ".slider")
    for node in (*nodes, marker(browser, "played")):
        place = approx(node.rect, abs=2)
        carry(browser, node, -40, 40)
        wait_for(lambda: mix_of(host.mixer.controls) != mixes[-1], "the drag")
        keys(browser, Keys.ESCAPE)
        hand(browser).move_by_offset(-10, 10).release().perform()
        wait_for(lambda: mix_of(host.mixer.controls) == mixes[-1], "Escape")
        wait_for(lambda node=node, place=place: node.rect == place, "the page to show that")
        label = host.mixer.history.labels()[0]
        carry(browser, node, -60, 24)
        hand(browser).release().perform()
        wait_for(lambda label=label: host.mixer.history.labels()[0] != label, "the drag's end")
        mixes.append(mix_of(host.mixer.controls))
    wait_for(lambda: undo.get_attribute("aria-label") == "Undo the move of strip 1")
    for act, mix in (
        (undo.click, 2),
        (lambda: keys(browser, Keys.CONTROL, "z"), 1),
        (undo.click, 0),
        (lambda: wait_for(lambda: not undo.is_enabled()), 0),
        (find(browser, "#redo").click, 1),
        (lambda: keys(browser, Keys.CONTROL, Keys.SHIFT, "z"), 2),
        (lambda: keys(browser, Keys.CONTROL, "y"), 3),
    ):
        act()
        wait_for(lambda mix=mix: mix_of(host.mixer.controls) == mixes[mix], f"mix {mix}")
    wait_for(lambda: text_of(browser, "#said") == "Redone: the move of strip 1.")


def test_a_typed_value_is_taken_wherever_the_next_click_goes(host, browser):
    def typed(path, text):
        field = control(browser, f"object/2/{path}", "input")
        hand(browser).click(field).key_down(Keys.CONTROL).send_keys("a").perform()
        hand(browser).key_up(Keys.CONTROL).send_keys(text).perform()

    typed("azimuth", "200")
    hand(browser).click(control(browser, "object/4/gain", ".fader")).perform()
    wait_for(lambda: host.get("object/2/azimuth") == -160)
    typed("elevation", "100")
    hand(browser).click(marker(browser, "played", 2)).perform()
    wait_for(lambda: (host.get("object/2/azimuth"), host.get("object/2/elevation")) == (20, 80))
    typed("gain", "-9" + Keys.ESCAPE)
    typed("reverb", "3x\n")
    wait_for(lambda: "“3x” is no number" in text_of(browser, "#said"), "the complaint")
    name = "Jean\xa0山\u3000می\u200cخ"
    typed("name", name + "\n")
    wait_for(lambda: host.get("object/2/name") == name)
    assert host.get("object/2/gain") == host.get("object/2/reverb") == 0
    keys(browser, Keys.CONTROL, "z")
    wait_for(lambda: control(browser, "object/2/name").get_property("value") == "")


def test_a_label_selects_and_a_pin_does_not_leave_a_muted_player_unasked(host, browser):
    host.play(PLAYER)
    host.set("object/1/name", "Violoncello")
    host.set("object/1/mute", 1)
    label = find(browser, '.played[data-object="1"] span')
    wait_for(label.is_displayed)
    hand(browser).click(label).perform()
    assert find(browser, ".strip.selected").get_attribute("data-object") == "1"
    control(browser, "object/1/pin").click()
    wait_for(lambda: host.get("object/1/pin") == approx((60, 0), abs=1))
    assert host.get("object/2/pin") == ()
    for choice in ("Cancel", "Move only the sound", "The player has moved"):
        carry(browser, marker(browser, "pinned"), 200, 0)
        host.play(PLAYER)
        hand(browser).release().perform()
        assert "Has the player of “Violoncello” moved?" in question(browser)
        host.play(PLAYER)
        assert [heard.number for heard in host.processor.objects] == [1]
        assert object_at(host.processor, 60) == 1
        answer(browser, choice)
    wait_for(lambda: host.get("object/1/pin")[0] < 0)
    assert host.get("object/1/azimuth") < 0
    host.play(PLAYER)
    press(browser, button(browser, "Move the pin back"))
    wait_for(lambda: host.get("object/1/pin")[0] > 0)
    host.play()
    assert object_at(host.processor, 60) == 1


def test_the_page_says_why_it_is_silent_and_offers_the_cure(host, browser):
    for path, why, cure in (
        ("object/6/solo", "silent, because strip 6 is soloed but has no player", "Clear the solo"),
        ("bypass", "Faders, mutes and moves do nothing", "Turn it off"),
    ):
        control(browser, path).click()
        wait_for(lambda why=why: why in text_of(browser, "#notices"), why)
        press(browser, button(browser, cure))
        wait_for(lambda path=path: not host.get(path) and not text_of(browser, "#notices"), cure)
    fader = control(browser, "gain", ".fader").rect
    host.told["warnings"] = ["the <b>venue</b> no longer fits: teach it again"]
    wait_for(lambda: "The <b>venue</b> no longer fits" in text_of(browser, "#notices"))
    assert control(browser, "gain", ".fader").rect == fader
