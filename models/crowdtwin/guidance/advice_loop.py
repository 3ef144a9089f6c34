"""The state machine of a site's advice, for the live service, drills and benchmarks alike.

    warning, or a plan in force ─► search ─► offered ─► accepted | rejected | expired | withdrawn

It runs on site time and has no thread or bus of its own.
"""

import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import shapely
from shapely.geometry.base import BaseGeometry

from crowdtwin.clock import EPSILON, is_outdated
from crowdtwin.crowd.plan import Plan
from crowdtwin.crowd.validation import still_fitting
from crowdtwin.errors import InputError
from crowdtwin.guidance.advice_ledger import AdviceLedger, Execution, Offer, OfferState, Record
from crowdtwin.guidance.advice_search import AdviceSearch
from crowdtwin.guidance.adviser import Advice, Findings
from crowdtwin.guidance.endings import ending
from crowdtwin.guidance.instructions import instruction
from crowdtwin.guidance.pacing import OFFER_SECONDS, REVIEW_SECONDS, SETTLE_SECONDS, Pacing
from crowdtwin.guidance.places import with_places
from crowdtwin.guidance.review import Review
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.languages.messages import stored
from crowdtwin.site.site import Site
from crowdtwin.twin.egress import shut_in
from crowdtwin.twin.live_outlook import Assessment


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteStatus:
    """What the loop needs of a step. Run 0 is a live site."""

    run: int
    t: float
    started: float = 0.0
    """The site time from which the exits' timetable counts."""

    unseen: BaseGeometry = field(default_factory=shapely.Polygon)
    undercounted: BaseGeometry = field(default_factory=shapely.Polygon)
    ended: bool = False


class AdviceLoop:
    """Offers, reviews and records the advice of one site.

    Each record goes to `publish` before it is remembered, so a log is always ahead of the
    `ledger`, and a new loop goes on from a ledger that was read from that log.
    """

    def __init__(
        self,
        site: Site,
        ledger: AdviceLedger | None = None,
        publish: Callable[[Record], None] = lambda record: None,
    ) -> None:
        self._site, self._publish = site, publish
        self.ledger = ledger or AdviceLedger()
        self.now = SiteStatus(run=0, t=0.0, ended=True)
        self._pacing = Pacing()
        self._vetted: tuple[object, ...] = ()

    def step(self, status: SiteStatus) -> bool:
        """Let site time pass, and review the open offers. False for a step that came too late."""
        now = self.now
        if is_outdated(status.run, now.run) or (status.run == now.run and status.t < now.t):
            return False
        self.now = status
        if status.run != now.run or now.ended:
            self._pacing = Pacing()
            for done in self.ledger.executions.values():
                if done.run == status.run and not self._is_ahead(done.t):
                    self._pace(done)
        for offer in self.ledger.open_offers:
            self._review(offer)
        return True

    def is_ready(self, run: int, t: float) -> bool:
        """Whether the outlook of that run and time could start a search."""
        is_fresh = run == self.now.run and self.now.t < t + OFFER_SECONDS / 2
        if not is_fresh or self.now.ended:
            return False
        if offers := self.ledger.open_offers:
            return t > offers[0].offered + EPSILON
        return self._pacing.may_try(t) or self._due_review(t) is not None

    def consider(self, run: int, assessment: Assessment) -> AdviceSearch | None:
        """The search that an outlook calls for, if any. Its findings go to `conclude`."""
        state, zones, t = assessment.situation.state, assessment.zones.values(), assessment.t
        if not (zones and self.is_ready(run, t)) or assessment.situation.too_little_history:
            return None
        if not (
            assessment.situation.is_of(self._site)
            and assessment.zones.keys() <= self._site.zones.keys()
        ):
            return None
        if offers := self.ledger.open_offers:
            return replace(self._search(assessment, t), standing=offers[0])
        # People who are shut in need a way out, however few they are.
        is_trapped = shut_in(self._site, state.xy, state.open_exits, self._rules(t).ways) > 0
        warns = self._pacing.may_try(t) and (is_trapped or any(zone.warning for zone in zones))
        if review := self._due_review(t):
            self._pacing.reviewed(t)
            is_doubtful = any(zone.is_lower_bound or zone.warns_later for zone in zones)
            review = replace(review, is_settled=review.is_settled and not is_doubtful)
        if warns:
            self._pacing.tried(t)
        elif not review:
            return None
        return replace(self._search(assessment, t), review=review, answers_a_warning=warns)

    def propose(self, plan: Plan, assessment: Assessment) -> AdviceSearch:
        """The search that tries an operator's plan beside the twin's own."""
        return replace(self._search(assessment, self.now.t), proposed=[plan])

    def conclude(self, search: AdviceSearch, findings: Findings) -> Offer | None:
        """Withdraw what a search found outdated, or offer what it advises."""
        if search.standing and findings.outdated:
            for offer in self.ledger.open_offers:
                if offer.id == search.standing.id:
                    self._close(offer, OfferState.WITHDRAWN, findings.outdated)
        return self.offer(search, findings.advice) if findings.advice else None

    def offer(self, search: AdviceSearch, advice: Advice) -> Offer | None:
        """Offer what a search found, unless events have overtaken it."""
        t, now, settings = search.assessment.t, self.now, self._site.advice
        is_automatic = settings.accept == "automatic" or (
            settings.accept is None and self._site.is_drill
        )
        benefit = advice.benefit
        if any(zone.is_lower_bound for zone in search.assessment.zones.values()):
            benefit += " " + stored("Not everyone is counted, so the densities may be higher.")
        offer = Offer(
            id=uuid.uuid4().hex,
            run=search.run,
            t=t,
            advice=advice,
            instruction=instruction(advice.plan, self._site),
            benefit=benefit,
            offered=t,
            expires=t + OFFER_SECONDS,
            accepts_itself=t + settings.accept_after if is_automatic else None,
        )
        is_late = now.ended or now.run != offer.run or now.t >= offer.expires
        if is_late or self._objection(offer) or (self.ledger.open_offers and not search.proposed):
            return None
        self._withdraw_offers(stored("Newer advice replaces it."))
        self._record(offer)
        return offer

    def decide(self, offer_id: str, *, accept: bool, by: str, reason: str = "") -> Execution:
        """Accept or reject an offer. The same decision again gives the same execution."""
        if done := self.ledger.executions.get(offer_id):
            if done.accepted == accept:
                return done
            if done.accepted:
                raise InputError(stored("This advice was already accepted by {by}.", by=done.by))
            raise InputError(stored("This advice was already rejected by {by}.", by=done.by))
        offer = self.ledger.offers.get(offer_id)
        if offer is None:
            raise InputError(stored("There is no advice with this id."))
        if offer.state is not OfferState.OFFERED:
            raise InputError(
                " ".join([stored("This advice is no longer on offer."), offer.reason]).strip()
            )
        done = self._execute(
            offer.id,
            offer.advice.plan,
            accepted=accept,
            by=by,
            ends=offer.advice.ends,
            reason=reason,
        )
        self._close_as_decided(offer, done)
        return done

    def record_action(self, action_id: str, plan: Plan, *, by: str, reason: str = "") -> Execution:
        """Record what staff did on their own, once for each id."""
        if action_id not in self.ledger.executions:
            if self.now.ended:
                raise InputError(stored("This site is not running."))
            self._execute(
                action_id, with_places(self._site, plan), accepted=True, by=by, reason=reason
            )
            self._withdraw_offers(stored("Staff acted on their own."))
        return self.ledger.executions[action_id]

    def end(self, action_id: str, execution_id: str, *, by: str, reason: str = "") -> Execution:
        """End the plan of an execution, once for each `action_id`."""
        if action_id not in self.ledger.executions:
            if not (plan := self._endings(self.now.t).get(execution_id)):
                raise InputError(stored("Nothing of that plan is in force."))
            self._execute(action_id, plan, accepted=True, by=by, ends=execution_id, reason=reason)
            self._withdraw_offers(stored("Staff ended a plan."))
        return self.ledger.executions[action_id]

    def _endings(self, t: float, lasting: float = 0.0) -> dict[str, Plan]:
        if self.now.ended:
            return {}
        executed = self.ledger.executed(self.now.run)
        return {
            done.id: plan
            for index, done in enumerate(self.ledger.accepted(self.now.run))
            if (plan := ending(self._site, executed, index, t, lasting=lasting))
        }

    def _due_review(self, t: float) -> Review | None:
        """Of the oldest advice in force. What staff did on their own has reasons of its own."""
        if not self._pacing.may_review(t):
            return None
        for name, plan in self._endings(t, lasting=REVIEW_SECONDS).items():
            offer = self.ledger.offers.get(name)
            if (
                offer
                and offer.advice.zone in self._site.zones
                and plan not in self._pacing.refused(t)
            ):
                is_settled = t >= self.ledger.executions[name].t + SETTLE_SECONDS - EPSILON
                return Review(name, offer.advice.zone, plan, is_settled)
        return None

    def _pace(self, done: Execution) -> None:
        self._pacing.decided(done.t, done.plan, accepted=done.accepted, is_ending=bool(done.ends))

    def _review(self, offer: Offer) -> None:
        now = self.now
        has_lapsed = now.t > offer.expires - EPSILON or self._is_ahead(offer.t)
        if done := self.ledger.executions.get(offer.id):
            self._close_as_decided(offer, done)
        elif now.ended or offer.run != now.run or has_lapsed:
            self._close(offer, OfferState.EXPIRED)
        elif objection := self._objection(offer):
            self._close(offer, OfferState.WITHDRAWN, objection)
        elif offer.accepts_itself is not None and now.t > offer.accepts_itself - EPSILON:
            self.decide(
                offer.id,
                accept=True,
                by="the drill" if self._site.is_drill else "crowdtwin",
            )

    def _is_ahead(self, t: float) -> bool:
        """Whether a time is from a clock that has been set back since."""
        return t > self.now.t + SETTLE_SECONDS

    def _objection(self, offer: Offer) -> str:
        plan, zone = offer.advice.plan, offer.advice.zone
        if still_fitting(self._site, plan) != plan or (zone and zone not in self._site.zones):
            return stored("The site file has changed.")
        rules = self._rules(self.now.t)
        if any(done.t > offer.offered and not self._is_ahead(done.t) for done in rules.executed):
            return stored("Another plan was executed meanwhile.")
        # Tracing the ways costs a simulation, so it is done again only when something changed.
        facts = offer.id, rules.unseen, rules.undercounted, rules.open, rules.usable, rules.ways
        if facts == self._vetted:
            return ""
        objection = rules.objection(plan, zone)
        self._vetted = () if objection else facts
        return objection

    def _search(self, assessment: Assessment, t: float) -> AdviceSearch:
        rules = self._rules(t)
        # The trials start from the outlook's count, which may have been worse than the present one.
        rules = replace(rules, undercounted=rules.undercounted | assessment.undercounted)
        refused = self._pacing.refused(assessment.t)
        return AdviceSearch(run=self.now.run, assessment=assessment, rules=rules, refused=refused)

    def _rules(self, t: float) -> SafetyRules:
        now, site = self.now, self._site.started_at(self.now.started)
        return SafetyRules(site, self.ledger.executed(now.run), t, now.unseen, now.undercounted)

    def _execute(
        self, name: str, plan: Plan, *, accepted: bool, by: str, ends: str = "", reason: str = ""
    ) -> Execution:
        done = Execution(
            id=name,
            run=self.now.run,
            t=self.now.t,
            plan=plan,
            instruction=instruction(plan, self._site),
            accepted=accepted,
            by=by,
            decided_at=time.time(),
            ends=ends,
            reason=reason,
        )
        self._record(done)
        self._pace(done)
        return done

    def _withdraw_offers(self, reason: str) -> None:
        for offer in self.ledger.open_offers:
            self._close(offer, OfferState.WITHDRAWN, reason)

    def _close_as_decided(self, offer: Offer, done: Execution) -> None:
        self._close(offer, OfferState.ACCEPTED if done.accepted else OfferState.REJECTED)

    def _close(self, offer: Offer, state: OfferState, reason: str = "") -> None:
        t = self.now.t if offer.run == self.now.run else offer.t
        self._record(replace(offer, t=t, state=state, reason=reason))

    def _record(self, record: Record) -> None:
        self._publish(record)
        self.ledger.add(record)
