"""Advice and outcomes as messages."""

from crowdtwin.guidance.adviser import Advice
from crowdtwin.learning.outcome import Outcome
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import encode_plan


def encode_advice(header: pb.Header, advice: Advice) -> pb.Advice:
    """Advice as it is offered, still without an id and an expiry."""
    effect = advice.effect
    return pb.Advice(
        header=header,
        state=pb.AdviceState.ADVICE_STATE_OFFERED,
        plan=encode_plan(advice.plan),
        instruction=advice.instruction,
        benefit=advice.benefit,
        offered=header.t,
        effect=pb.Effect(
            zone=advice.zone,
            peak_without=effect.peak_without,
            peak_with=effect.peak_with,
            saving=effect.saving,
            saving_low=effect.saving_low,
            saving_high=effect.saving_high,
            runs=effect.runs,
            candidates=advice.candidates,
        ),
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
