"""Advice, executions and outcomes as messages."""

from crowdtwin.guidance.advice_ledger import Execution, Offer, OfferState, Record
from crowdtwin.guidance.advice_loop import SiteStatus
from crowdtwin.guidance.adviser import Advice, Score
from crowdtwin.guidance.effect import Effect
from crowdtwin.learning.outcome import Outcome
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.exposures import decode_change, encode_change
from crowdtwin_services.wire.plans import decode_plan, encode_plan
from crowdtwin_services.wire.tracks import decode_shape

STATES = {state: pb.AdviceState.Value(f"ADVICE_STATE_{state.name}") for state in OfferState}


def encode_offer(site: str, offer: Offer) -> pb.Advice:
    """The message for advice in one of its states."""
    advice = offer.advice
    return pb.Advice(
        header=pb.Header(site=site, run=offer.run, t=offer.t),
        id=offer.id,
        state=STATES[offer.state],
        plan=encode_plan(advice.plan),
        instruction=offer.instruction,
        benefit=offer.benefit,
        offered=offer.offered,
        expires=offer.expires,
        accepts_itself=offer.accepts_itself,
        reason=offer.reason,
        effect=_encode_effect(advice.effect, advice.zone, advice.candidates),
        proposals=(
            pb.Score(
                instruction=score.instruction,
                effect=_encode_effect(score.effect, advice.zone, 1),
                fault=score.fault,
                in_words=score.in_words,
            )
            for score in advice.proposals
        ),
        ends=advice.ends,
    )


def encode_execution(site: str, done: Execution) -> pb.Execution:
    """The message for a decision, or for what staff did on their own."""
    return pb.Execution(
        header=pb.Header(site=site, run=done.run, t=done.t),
        id=done.id,
        accepted=done.accepted,
        by=done.by,
        decided_at=done.decided_at,
        plan=encode_plan(done.plan),
        instruction=done.instruction,
        ends=done.ends,
        reason=done.reason,
    )


def decode_record(message: pb.Advice | pb.Execution) -> Record:
    """The offer or execution in a message."""
    return _decode_offer(message) if isinstance(message, pb.Advice) else _decode_execution(message)


def decode_status(step: pb.Tracks) -> SiteStatus:
    """What the advice loop needs of a step."""
    return SiteStatus(
        run=step.header.run,
        t=step.header.t,
        started=step.started,
        unseen=decode_shape(step.unseen),
        undercounted=decode_shape(step.undercounted),
        ended=step.last,
    )


def encode_outcome(outcome: Outcome) -> pb.Outcome:
    """The figures of an outcome, still without the execution that it belongs to."""
    zones = []
    for name, rows in outcome.zones.items():
        low, expected, high, observed = rows.tolist()
        zones.append(
            pb.ZoneOutcome(zone=name, low=low, expected=expected, high=high, observed=observed)
        )
    return pb.Outcome(
        ahead=outcome.ahead.tolist(),
        zones=zones,
        error=outcome.error,
        within_band=outcome.within_band,
        cut_short=not outcome.is_whole,
    )


def _encode_effect(effect: Effect, zone: str, candidates: int) -> pb.Effect:
    return pb.Effect(
        zone=zone,
        peak_without=effect.peak_without,
        peak_with=effect.peak_with,
        relief_low=effect.relief_low,
        saving=effect.saving,
        saving_low=effect.saving_low,
        saving_high=effect.saving_high,
        runs=effect.runs,
        candidates=candidates,
        above_6=encode_change(effect.above_6),
        above_4=encode_change(effect.above_4),
    )


def _decode_effect(stated: pb.Effect) -> Effect:
    return Effect(
        peak_without=stated.peak_without,
        peak_with=stated.peak_with,
        relief_low=stated.relief_low,
        saving=stated.saving,
        saving_low=stated.saving_low,
        saving_high=stated.saving_high,
        runs=stated.runs,
        above_6=decode_change(stated.above_6),
        above_4=decode_change(stated.above_4),
    )


def _decode_offer(message: pb.Advice) -> Offer:
    stated, plan = message.effect, decode_plan(message.plan)
    scores = tuple(
        Score(s.instruction, _decode_effect(s.effect), s.fault) for s in message.proposals
    )
    advice = Advice(
        plan, stated.zone, _decode_effect(stated), stated.candidates, scores, message.ends
    )
    # A state from a later version is at any rate not one that can still be accepted.
    state = next((s for s in OfferState if STATES[s] == message.state), OfferState.WITHDRAWN)
    return Offer(
        id=message.id,
        run=message.header.run,
        t=message.header.t,
        advice=advice,
        instruction=message.instruction,
        benefit=message.benefit,
        offered=message.offered,
        expires=message.expires,
        accepts_itself=message.accepts_itself if message.HasField("accepts_itself") else None,
        state=state,
        reason=message.reason,
    )


def _decode_execution(message: pb.Execution) -> Execution:
    return Execution(
        id=message.id,
        run=message.header.run,
        t=message.header.t,
        plan=decode_plan(message.plan),
        instruction=message.instruction,
        accepted=message.accepted,
        by=message.by,
        decided_at=message.decided_at,
        ends=message.ends,
        reason=message.reason,
    )
