"""The live loop itself, with each piece of advice accepted after the site's `accept_after`."""

from crowdtwin.clock import EPSILON, OBSERVED_SECONDS
from crowdtwin.crowd.plan import Plan
from crowdtwin.drill.runner import Moment
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.guidance.advice_ledger import Offer
from crowdtwin.guidance.advice_loop import AdviceLoop, SiteStatus
from crowdtwin.site.site import Site
from crowdtwin.twin.cadence import LARGE_CROWD
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.live_forecast import live_forecast
from crowdtwin.twin.outlook_trigger import OutlookTrigger
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.site_twin import SiteTwin

RUN = 1


class Auto:
    """Makes in turn the calls that the services make over the bus."""

    def __init__(self, site: Site, fit: SimulatorFit | None = None) -> None:
        automatic = site.advice.model_copy(update={"accept": "automatic"})
        self._site = with_door_zones(site.unfolded()).model_copy(update={"advice": automatic})
        self._fit, self._forecaster = fit or SimulatorFit.of(site), Forecaster.load()
        self._trigger, self._loop = OutlookTrigger(), AdviceLoop(self._site)
        self._twin = SiteTwin(self._site)
        self.warned_at: float | None = None
        """The site time of the first outlook with a warning."""

    @property
    def advice(self) -> list[Offer]:
        """All that was offered so far, each in its latest state."""
        return list(self._loop.ledger.offers.values())

    def __call__(self, moment: Moment) -> Plan:
        loop, t, now = self._loop, moment.t, moment.steps[-1]
        loop.step(SiteStatus(run=RUN, t=t, unseen=now.unseen, undercounted=now.undercounted))
        self._trigger.step(t, now.count, is_advising=bool(loop.ledger.open_offers))
        # Nobody looks at a drill's outlooks, so those that could lead to no advice are left out.
        # In a large crowd each says when the next is due.
        if self._trigger.take(t, forecast_times=[t]) is not None:
            self._twin.observe(moment.steps, loop.ledger.executed(RUN))
            if loop.is_ready(RUN, t) or now.count > LARGE_CROWD:
                self._look_ahead(moment)
        return next((done.plan for done in loop.ledger.accepted(RUN) if done.t == t), ())

    def _look_ahead(self, moment: Moment) -> None:
        steps = list(moment.steps)
        recent = [step for step in steps if step.t >= moment.t - OBSERVED_SECONDS - EPSILON]
        live = self._twin.look(
            steps,
            executed=self._loop.ledger.executed(RUN),
            fit=self._fit,
            forecast=live_forecast(self._forecaster, self._site, recent),
        )
        self._trigger.hear_of_outlook(is_calm=live.is_calm)
        if self.warned_at is None and any(z.warning for z in live.assessment.zones.values()):
            self.warned_at = moment.t
        if search := self._loop.consider(RUN, live.assessment):
            self._loop.conclude(search, search.find())


def make(site: Site) -> Auto:
    """The policy with the shipped models."""
    return Auto(site)
