"""One scenario of a report: what went in, and what came out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from crowdtwin.languages.catalogue import ENGLISH
from crowdtwin.languages.messages import say
from crowdtwin.languages.stored_texts import translated
from crowdtwin.report.analysis import Analysis
from crowdtwin.report.cells import Rows
from crowdtwin.report.criteria import Verdict, judge
from crowdtwin.report.inputs import floors_digest, in_words, input_tables
from crowdtwin.report.results import Result
from crowdtwin.site.site import Site


@dataclass(frozen=True, eq=False)
class Case:
    """The measured tracks of a scenario, with its site and the results of its simulations."""

    analysis: Analysis
    site: Site | None = None
    results: Sequence[Result] = ()
    settings: Mapping[str, str] = field(default_factory=dict)
    """Further inputs by name, such as the digests of files."""

    name: str = ""
    """What tells it from another case."""

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """By the site's criteria. There are none without the results of a simulation."""
        return judge(self.site, self.results) if self.site and self.results else []

    @property
    def language(self) -> str:
        """Of its page."""
        return self.site.language if self.site else ENGLISH

    @property
    def own_site(self) -> Site | None:
        """The site, if its shapes are in the user's own x and y."""
        return None if self.site and self.site.levels and self.site.is_unfolded else self.site

    @cached_property
    def inputs(self) -> dict[str, Rows]:
        """By caption, tables of everything that went in."""
        site, settings = self.own_site, {}
        if self.results:
            first = self.results[0]
            settings = {say("Crowd model"): first.model, say("Parameter set"): first.parameters}
            settings[say("Seeds")] = _seeds([run.seed for run in self.results])
            if site and (own := site.models.get(first.model)):
                settings[say("Settings of the model")] = in_words(own)
        settings |= {translated(name): translated(value) for name, value in self.settings.items()}
        if site is not None:
            settings[say("SHA-256 of the floor as read")] = floors_digest(site)
        tables = {
            say("Settings and files"): [[say("Input"), say("Value")], *map(list, settings.items())]
        }
        return tables | (input_tables(site, with_crowd=self.analysis.simulated) if site else {})


def _seeds(seeds: list[int]) -> str:
    if len(seeds) > 2 and seeds == list(range(seeds[0], seeds[-1] + 1)):
        return say("{low} to {high}", low=seeds[0], high=seeds[-1])
    return ", ".join(map(str, seeds))
