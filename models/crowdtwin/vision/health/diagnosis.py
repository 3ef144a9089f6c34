"""From one look at a picture to what is wrong with it. Nothing here remembers earlier looks."""

from dataclasses import dataclass

import numpy as np

from crowdtwin.arrays import Bools
from crowdtwin.vision.faults import Fault
from crowdtwin.vision.health.blocks import patches
from crowdtwin.vision.health.quality import Quality
from crowdtwin.vision.health.reference import Comparison

FEWEST_LANDMARKS = 4
"""With fewer known blocks that have edges, a scene cannot be told from another."""

RECOGNISED = 0.35
"""The share of the landmarks that must match, of those that no crowd hides."""

RESEMBLANCE = 0.17
"""The mean correlation at which a dark or blurred picture is still of the scene."""

LOST = 0.5
"""The share of the landmarks that is blank when a lens counts as covered."""

HIDDEN_PATCH, FOREIGN_PATCH = 3, 5
"""Blocks in a group, of 48, from which a blank or an unexplained patch counts."""


@dataclass(frozen=True, eq=False)
class Look:
    """All that is known of one picture. Arrays have a value for each block."""

    quality: Quality
    seen: Comparison
    known: Bools
    watched: Bools
    """It shows floor that the camera answers for."""

    moving: Bools
    traced: Bools
    """The detector has boxes over much of it, however faint."""

    counted: Bools
    """It shows people, in a view where the counter finds those whom the detector misses."""

    degradation: Fault | None
    has_people: bool
    had_people: bool
    """People have walked in this very view, which has changed no faster than daylight since."""

    is_dense: bool
    was_recognised: bool
    """Whether the scene was in plain view a moment ago. No crowd hides it that quickly."""

    was_lost: bool
    """Whether the camera is blind so far. It then takes more to put the picture down to a crowd."""

    @property
    def is_plain(self) -> bool:
        """Whether most of the scene is recognised."""
        landmarks = self.seen.landmarks.sum()
        return bool(landmarks >= FEWEST_LANDMARKS and self.seen.matched.sum() >= 0.6 * landmarks)


def blinding_fault(look: Look) -> Fault | None:
    """Why the picture does not show the scene, if it does not. Small moves are judged apart."""
    quality, seen = look.quality, look.seen
    landmarks, matched = int(seen.landmarks.sum()), int(seen.matched.sum())
    if not (quality.shows_a_scene or look.has_people or look.had_people or look.is_plain):
        return quality.blinding
    if landmarks < FEWEST_LANDMARKS or look.is_plain:
        return None
    if look.degradation and seen.resemblance >= RESEMBLANCE and quality.shows_a_scene:
        return None
    if seen.blank.sum() >= LOST * landmarks:
        is_covered = (seen.blank & ~quality.has_detail).sum() >= LOST * landmarks
        return quality.blinding if is_covered or not look.has_people else Fault.OTHER_SCENE
    unexplained = seen.landmarks & ~seen.agrees & ~seen.blank
    off_the_floor = int((unexplained & ~look.watched).sum())
    if look.is_dense and seen.firm >= max(FEWEST_LANDMARKS, off_the_floor):
        return None
    crowd = look.traced if look.was_recognised else look.traced | look.moving
    strange = int((unexplained & ~crowd).sum())
    if matched >= max(FEWEST_LANDMARKS - 1, RECOGNISED * (matched + strange)):
        return None
    if strange <= RECOGNISED * unexplained.sum() / (2 if look.was_lost else 1):
        return None
    return Fault.OTHER_SCENE


def undercount_fault(look: Look) -> Fault | None:
    """Why the count is a lower bound in a picture of the scene, if it is."""
    if look.degradation:
        return look.degradation
    if look.is_dense and not look.counted.any():
        return Fault.CROWDED
    unexplained = unexplained_blocks(look)
    if not unexplained.any():
        return Fault.OBSTRUCTED if (hidden_blocks(look) & look.watched).any() else None
    is_crowd = (look.moving | look.traced)[unexplained].mean() >= 0.5
    return Fault.CROWDED if is_crowd else Fault.OBSTRUCTED


def unexplained_blocks(look: Look) -> Bools:
    """The patches of floor that show neither the scene nor counted people."""
    seen = look.seen
    never_still = ~look.known & seen.free & ~seen.agrees & look.moving
    return patches((seen.foreign | never_still) & look.watched & ~look.counted, FOREIGN_PATCH)


def hidden_blocks(look: Look) -> Bools:
    """The patches that show nothing any more, with the featureless blocks that they touch."""
    if look.degradation in (Fault.DARK, Fault.BLURRED, Fault.HAZY):
        return np.zeros_like(look.watched)
    return patches(look.seen.blank, HIDDEN_PATCH)
