"""Sending a robot, building a task and confirming a stop, in headless Chromium."""

import contextlib
import math

import pytest
from support.browser import chromium, click_cell, colour_at, drag, expect, pixel_of, visit
from support.view_fleet import LAB, ScriptedFleet
from support.view_runs import HOSTILE

from prism_ros.messages.requests import StopRequest, TaskRequest
from prism_ros.view.page import style
from prism_ros.world.tasks import TaskStop

DESK = {"width": 1280, "height": 800}
PHONE = {"width": 375, "height": 667, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def fleet():
    fleet = ScriptedFleet(LAB)
    fleet.report_all()
    return fleet


@pytest.fixture
def page(browser, fleet, request):
    with (
        contextlib.closing(fleet.serve()) as server,
        visit(browser, server.url, **getattr(request, "param", DESK)) as page,
    ):
        shows(page, "#badge", "Live")
        yield page


def shows(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text)


def lose_answers(page, pattern, then=lambda: None):
    def lose(route):
        route.fetch()
        then()
        route.abort()

    page.route(pattern, lose)


@pytest.mark.parametrize("page", [DESK, PHONE], ids=["mouse", "touch"], indirect=True)
def test_the_chosen_robot_is_sent_to_a_dragged_pose_or_a_clicked_cell(page, fleet):
    page.click("#robots >> text=bob")
    page.click("#send")
    drag(page, (2.2, 2.5), (2.2, 1), by_touch=page.viewport_size["width"] == PHONE["width"])
    shows(page, "#toast", "Task 0 is queued")
    expect(page.locator("#hint")).to_be_hidden()
    page.click("#send")
    page.dblclick("#map", position=pixel_of(page, (5, 3)), delay=100)
    expect(page.locator("#hint")).to_be_hidden()
    dragged, clicked = (record.task for record in fleet.records())
    assert (dragged.robot, clicked.robot, clicked.stops) == ("bob", "bob", (TaskStop((5, 3)),))
    assert dragged.stops[0].pose == pytest.approx((1.35, 0.5, math.pi / 2), abs=0.02)


def test_a_task_of_several_stops_is_built_and_added_once_though_answers_are_lost(page, fleet):
    page.click("#build-task")
    page.dblclick("#map", position=pixel_of(page, (0, 0)))
    for cell in ((3, 3), (7, 0)):
        click_cell(page, cell)
    drag(page, (5, 2.5), (3, 2.5))
    rows = page.locator("#stops li")
    rows.nth(1).get_by_text("Remove").click()
    rows.nth(0).locator("[name=wait_s]").press_sequentially("12")
    rows.nth(1).get_by_label("Confirm").press("Enter")
    rows.nth(1).locator("[name=timeout_s]").fill("60")
    shows(page, "#stops", "Stop 2: bench")
    page.select_option("#task-robot", "ada")
    page.fill("#task-priority", "3")
    page.locator("#task-name").press_sequentially("a b")
    lose_answers(page, "**/api/tasks")
    page.click("#submit-task")
    shows(page, "#toast", "may not have been added")
    page.unroute("**/api/tasks")
    page.dblclick("#submit-task")
    expect(page.locator("#builder")).to_be_hidden()

    (task,) = (record.task for record in fleet.records())
    assert (task.name, task.robot, task.priority, fleet.stopped) == ("a b", "ada", 3, set())
    assert task.stops[:2] == (TaskStop((0, 0), 12), TaskStop((7, 0), confirm=True, timeout_s=60))
    assert math.cos(task.stops[2].pose.yaw) == pytest.approx(-1, abs=0.01)


def test_a_changed_retry_is_told_of_the_first_and_a_refusal_gives_its_reason(page, fleet):
    page.click("#robots >> text=ada")
    page.click("#send")
    lose_answers(page, "**/api/tasks")
    click_cell(page, (5, 3))
    shows(page, "#toast", "may not have been added")
    page.unroute("**/api/tasks")
    click_cell(page, (6, 3))
    shows(page, "#toast", "did get through, as task 0")
    page.click("#build-task")
    drag(page, (3, 1.6), (5, 1.6))
    page.click("#submit-task")
    shows(page, "#toast", "of a blocked cell")
    drag(page, (3, 2.2), (5, 2.2))
    page.click("#submit-task")
    shows(page, "#toast", "Task 2 is queued")


@pytest.mark.parametrize("page", [PHONE], ids=["phone"], indirect=True)
def test_a_phone_confirms_one_stop_without_scrolling(page, fleet):
    stops = (StopRequest("bench", confirm=True), StopRequest("7,2", confirm=True))
    fleet.submit(TaskRequest(stops, name=HOSTILE))
    fleet.progress(0, "ada", 0, awaits_confirmation=True)
    shows(page, "#confirmations", f"ada waits at benchStop 1 of 2, task 0 {HOSTILE}")
    button = page.locator("#confirmations button").first
    expect(button).to_be_in_viewport(ratio=1)
    assert page.evaluate("[scrollY, document.documentElement.scrollWidth]") == [0, PHONE["width"]]

    # By the time of the retry, the robot waits at its next stop.
    lose_answers(page, "**/confirm", lambda: fleet.progress(0, "ada", 1, awaits_confirmation=True))
    button.dblclick()
    shows(page, "#toast", "Could not confirm stop 1")
    assert set(fleet.commands[1:]) == {("confirm", 0, 1)}
    page.unroute("**/confirm")
    shows(page, "#tasks", "confirm stop 2 of 2")
    expect(page.locator("#confirmations li")).to_have_count(1)
    button.tap()
    expect(page.locator("#confirmations")).to_be_hidden()
    assert fleet.records()[0].confirmed_stop == 2


def test_charge_chargers_and_progress_are_shown(page, fleet):
    fleet.report("ada", charge=0.62, charging=True)
    fleet.report("bob", charge=0.1)
    fleet.submit(TaskRequest(tuple(StopRequest(f"{column},2") for column in (2, 4, 6))))
    fleet.progress(0, "bob", 1)
    shows(page, "#robots tr >> nth=0", "62% charging")
    shows(page, "#robots tr >> nth=1", "10% low")
    shows(page, "#tasks", "3 stopsstop 2 of 3bob")
    assert colour_at(page, (4, 0)) == style()["charger"]
    rims = [colour_at(page, (column, 2.25)) for column in (2, 4)]
    assert rims == [style()["floor"], style()["robots"][1]]
