"""The history page's content: decisions with their outcomes, and model versions."""

from crowdtwin.site.site import Site
from crowdtwin_services.console.encoding import Json, fields, rounded
from crowdtwin_services.console.state.snapshot import KEPT, Past
from crowdtwin_services.console.state.spoken_records import spoken_fields
from crowdtwin_services.runtime.model_registry.versions import MODELS, ModelVersions
from crowdtwin_services.wire import pb


def history(past: Past, site: Site) -> Json:
    """Both lists, the newest first."""
    headers = {id: advice.header for id, advice in past.advice.items()}
    headers |= {id: execution.header for id, execution in past.executions.items()}
    newest = sorted(headers, key=lambda id: (headers[id].run, headers[id].t))[::-1][:KEPT]
    shelves = [ModelVersions(model, past.models) for model in MODELS]
    return {
        "decisions": [
            {
                "id": id,
                "advice": spoken_fields(past.advice[id], site) if id in past.advice else None,
                "execution": spoken_fields(past.executions[id], site)
                if id in past.executions
                else None,
                "outcome": _outcome(past.outcomes[id]) if id in past.outcomes else None,
            }
            for id in newest
        ],
        "models": [
            {
                "name": versions.model,
                "current": versions.current,
                "pinned": versions.pinned,
                "versions": [
                    fields(version) | {"rolled_back": versions.rolled_back.get(number, "")}
                    for place, (number, version) in enumerate(reversed(versions.by_number.items()))
                    if place < KEPT or number == versions.current
                ],
            }
            for versions in shelves
            if versions.by_number
        ],
    }


def _outcome(outcome: pb.Outcome) -> Json:
    return {
        "accepted": outcome.accepted,
        "cut_short": outcome.cut_short,
        "error": outcome.error if outcome.HasField("error") else None,
        "within_band": outcome.within_band if outcome.HasField("within_band") else None,
        "ahead": rounded(outcome.ahead),
        "zones": [
            {"name": zone.zone}
            | {key: rounded(getattr(zone, key)) for key in ("low", "expected", "high", "observed")}
            for zone in outcome.zones
        ],
    }
