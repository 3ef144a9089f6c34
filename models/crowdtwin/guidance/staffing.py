"""What a site's staff can carry out: there are only so many, and they have to get there."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from crowdtwin.arrays import Bools, Floats
from crowdtwin.crowd.geometry.terrain import Terrain
from crowdtwin.crowd.plan import Action, HoldAt, HoldEntrance, Plan, PostGuide, only_ends
from crowdtwin.guidance.places import in_plane, place_name, with_places
from crowdtwin.languages.messages import stored
from crowdtwin.site.layout import AutomaticZone
from crowdtwin.site.site import Site
from crowdtwin.twin.active_plans import followed_by
from crowdtwin.twin.situation import Situation

STAFF_SPEED = 1.5
"""m/s: a brisk walk."""

LONGEST_WALK = 45.0
"""Seconds. By then the crowd is another than the one that the post was chosen for."""

JAM, JAM_RADIUS = 2.17, 1.5
"""People/m² within so many metres at which no guide is seen or heard: Fruin's level F."""

FRONT = 40.0
"""m² up to which a zone that warns will be jammed all over."""

STEPS_BACK = (1.0, 2.0, 3.0, 4.5)
"""Metres by which a post may be moved out of a jam."""


@dataclass(frozen=True, eq=False)
class Staffing:
    """For an unfolded site, in a situation in which the zones `warned` warn."""

    site: Site
    situation: Situation
    warned: Collection[str] = ()

    def objection(self, plan: Plan) -> str:
        """Why staff cannot carry out a plan; empty if they can."""
        staff, needed = self.site.advice.staff, _posts(followed_by(self.situation.standing, plan))
        if staff is not None and _posts(plan) and needed > staff:
            return stored(
                "It needs {needed} staff at once, and this site has {staff}.",
                needed=needed,
                staff=staff,
            )
        for guide in _guides(plan):
            spot = np.array([in_plane(self.site, guide.position, guide.level)])
            where = place_name(self.site, tuple(spot[0]))
            if self._is_jammed(spot)[0]:
                return stored("A guide {phrase} would stand inside the jam.", phrase=where)
            if self._walk(spot) > LONGEST_WALK:
                return stored(
                    "No guide can get to a post {phrase} within {seconds:.0f} s.",
                    phrase=where,
                    seconds=LONGEST_WALK,
                )
        return ""

    def briefed(self, plan: Plan) -> Plan:
        """The plan with the name of each post, and the time that it takes to get there."""
        return with_places(self.site, tuple(map(self._with_walk, plan)))

    def fitted(self, plan: Plan) -> Plan:
        """Briefed, with guides moved out of jams, and without those who cannot be posted.

        Of too many guides, the first go: a policy's first one serves the exit that is jammed.
        """
        kept = tuple(action for action in plan if not isinstance(action, PostGuide))
        guides: Plan = ()
        for guide in reversed(_guides(plan)):
            moved = self._out_of_jams(guide)
            if not self.objection((*kept, moved, *guides)):
                guides = moved, *guides
        return self.briefed(kept + guides)

    def _with_walk(self, action: Action) -> Action:
        if not isinstance(action, PostGuide) or action.stands_down:
            return action
        spot = in_plane(self.site, action.position, action.level)
        # Trials start a plan after `accept_after`, which allows for a short walk.
        late = min(self._walk(np.array([spot])), LONGEST_WALK) - self.site.advice.accept_after
        return replace(action, after=min(max(action.after, float(round(late))), action.seconds))

    def _out_of_jams(self, guide: PostGuide) -> PostGuide:
        here = np.array(in_plane(self.site, guide.position, guide.level))
        turns = np.arange(12) * np.pi / 6
        rings = np.multiply.outer(STEPS_BACK, np.column_stack([np.cos(turns), np.sin(turns)]))
        spots = here + np.vstack([np.zeros(2), rings.reshape(-1, 2)])
        sights = shapely.linestrings([[here, spot] for spot in spots[1:]])
        is_in_sight = np.append(True, shapely.covers(Terrain.of(self.site).standing_room, sights))
        x, y = spots[np.argmax(is_in_sight & ~self._is_jammed(spots))] - here + guide.position
        return replace(guide, position=(float(x), float(y)))

    def _is_jammed(self, spots: Floats) -> Bools:
        near = KDTree(self.situation.state.xy).query_ball_point(
            spots, JAM_RADIUS, return_length=True
        )
        jammed = np.asarray(near) >= JAM * np.pi * JAM_RADIUS**2
        for zone in (self.site.zones[name] for name in self.warned):
            if isinstance(zone, AutomaticZone) or zone.area.area <= FRONT:
                jammed |= shapely.intersects_xy(zone.area, spots)
        return jammed

    def _walk(self, spot: Floats) -> float:
        """Seconds from the nearest place at which staff wait."""
        site, terrain = self.site, Terrain.of(self.site)
        to_exits = terrain.exit_distances(spot)[0]
        if not site.advice.staff_at:
            return float(to_exits.min() / STAFF_SPEED) if site.exits else 0.0
        places = {
            n: p.area for key in (site.entrances, site.exits, site.zones) for n, p in key.items()
        }
        node, walks = terrain.nodes_at(terrain.onto_floor(spot))[0], []
        for area in (places[name] for name in site.advice.staff_at):
            # Fields end at gates and connectors. The way round by an exit is never too short.
            from_base = terrain.exit_distances(
                shapely.get_coordinates((area & site.floor).point_on_surface())
            )[0]
            walks += [terrain.field_to(area)["distance"][node], *(from_base + to_exits)]
        return float(min(walks) / STAFF_SPEED)


def _guides(plan: Plan) -> list[PostGuide]:
    return [action for action in plan if isinstance(action, PostGuide) and not only_ends(action)]


def _posts(plan: Plan) -> int:
    """Each guide and each hold takes one person. Messages go by signs and loudspeakers."""
    return sum(isinstance(a, PostGuide | HoldEntrance | HoldAt) and not only_ends(a) for a in plan)
