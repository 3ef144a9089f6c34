"""The screens that the console is tested on, and the check that staff see what they need there."""

import time
from itertools import product

import pytest

from tests.services.console.site_kinds import SITE_KINDS

DESKTOP, TABLET = {"width": 1280, "height": 800}, {"width": 768, "height": 1024}
SCREENS = {"desktop": DESKTOP, "tablet": TABLET}

on_every_site_and_screen = pytest.mark.parametrize(
    ("site_kind", "screen"),
    [
        pytest.param(kind, SCREENS[screen], id=f"{kind.name}-{screen}")
        for kind, screen in product(SITE_KINDS, SCREENS)
    ],
)

SMALLEST_FLOOR = 180
"""Pixels of width and of height. A floor that is squeezed to less is in view to no purpose."""

FAULT = """(elements, smallestFloor) => {
  if (elements.length !== 1) return `is there ${elements.length} times`;
  const [element] = elements;
  const { left, top, right, bottom, width, height } = element.getBoundingClientRect();
  const place = `${width} × ${height} at ${left}, ${top}`;
  const smallest = element.querySelector("canvas") ? smallestFloor : 1;
  if (scrollX || scrollY) return `is on a page that has scrolled to ${scrollX}, ${scrollY}`;
  if (Math.min(left, top, innerWidth - right, innerHeight - bottom) < 0) return `is out: ${place}`;
  if (Math.min(width, height) < smallest) return `is too small: ${place}`;
  const [x, y] = [left + width / 2, top + height / 2];
  const spots = [[x, y], [x, top + 2], [x, bottom - 2], [left + 2, y], [right - 2, y]];
  const shows = spots.every((spot) => element.contains(document.elementFromPoint(...spot)));
  return shows ? "" : `is covered or cut off: ${place}`;
}"""


def banner(page, site="hall"):
    return page.get_by_role("region", name=f"State of {site}", exact=True)


def floor(page, site="hall"):
    return page.get_by_label(f"The floor of {site}", exact=True)


def futures(page):
    """The two floors of a what-if."""
    return [page.get_by_label(name, exact=True) for name in ("Doing nothing", "With your plan")]


def accept(page):
    return page.get_by_role("button", name="Accept")


def assert_in_view(*parts, seconds=30):
    """Each part lies whole in the window, with nothing over it, on a page that has not scrolled."""
    deadline = time.monotonic() + seconds
    while faults := [
        f"{part} {fault}" for part in parts if (fault := part.evaluate_all(FAULT, SMALLEST_FLOOR))
    ]:
        assert time.monotonic() < deadline, "\n".join(faults)
        time.sleep(0.02)
