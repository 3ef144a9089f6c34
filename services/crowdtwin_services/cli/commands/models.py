"""`crowdtwin models`: list a site's model versions, pin one, or roll back."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.output import JsonFlag, report

if TYPE_CHECKING:
    from crowdtwin_services.runtime.bus.journal import Journal
    from crowdtwin_services.runtime.model_registry.versions import ModelVersions


class ModelName(StrEnum):
    """The models that are retrained."""

    FORECASTER = "forecaster"
    SIMULATOR = "simulator"
    POLICY = "policy"
    SITE = "site"


ModelArgument = Annotated[
    ModelName, typer.Argument(metavar="MODEL", help=", ".join(ModelName) + ".")
]


def register(app: typer.Typer) -> None:
    """Add the command."""
    group = typer.Typer(
        no_args_is_help=True,
        rich_markup_mode=None,
        help="List, pin and roll back a site's model versions, also while it runs.\n\n"
        "Example: crowdtwin models list concourse",
    )
    group.command("list")(list_versions)
    group.command("import")(import_version)
    for command in (pin, unpin, rollback):
        group.command()(command)
    app.add_typer(group, name="models")


def list_versions(
    site: options.SiteName,
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    as_json: JsonFlag = False,
) -> None:
    """Show every version with its evidence.

    Example: crowdtwin models list concourse --data /var/lib/crowdtwin
    """
    with _opened(site, data, kafka) as (journal, name):
        registries = [_versions(journal, name, model) for model in ModelName]
    text = "\n".join(line for versions in registries for line in _lines(versions))
    report({versions.model: _fields(versions) for versions in registries}, text, as_json=as_json)


def import_version(
    site: options.SiteName,
    model: ModelArgument,
    file: Annotated[Path, typer.Argument(help="Weights that `crowdtwin train` wrote.")],
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    as_json: JsonFlag = False,
) -> None:
    """Use a forecaster or a policy that you trained. It is not compared with the one in use.

    Example: crowdtwin models import station forecaster station.safetensors
    """
    from crowdtwin.forecast.forecaster import Forecaster
    from crowdtwin.guidance.maddpg.policy import Policy
    from crowdtwin_services.wire import pb

    if model in (ModelName.SIMULATOR, ModelName.SITE):
        raise InputError("This is fitted from a site's tracks. Import a forecaster or a policy.")
    content = (Forecaster if model is ModelName.FORECASTER else Policy).load(file).to_bytes()
    with _opened(site, data, kafka) as (journal, name):
        versions = _versions(journal, name, model)
        version = pb.ModelVersion(
            number=max(versions.by_number, default=0) + 1,
            promoted=True,
            parent=versions.current,
            cause="import",
            evidence=f"Imported from {file.name}, without a comparison.",
            content=content,
            trained_at=time.time(),
        )
        event = pb.ModelEvent(header=pb.Header(site=name), model=model, version=version)
        journal.publish(event)
    versions.add(event)
    report(_fields(versions), next(_lines(versions)), as_json=as_json)


def pin(
    site: options.SiteName,
    model: ModelArgument,
    version: Annotated[int, typer.Argument(min=0, help="0 is what ships with crowdtwin.")],
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    as_json: JsonFlag = False,
) -> None:
    """Use one version, whatever is trained later.

    Example: crowdtwin models pin concourse simulator 3
    """

    def checked(versions: "ModelVersions") -> int:
        usable = [0, *(number for number, known in versions.by_number.items() if known.promoted)]
        if version not in usable:
            raise InputError(
                f"The {model} has no promoted version {version}. "
                f"Give one of: {', '.join(map(str, usable))}."
            )
        return version

    _choose(site, model, checked, data, kafka, pinned=True, as_json=as_json)


def unpin(
    site: options.SiteName,
    model: ModelArgument,
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    as_json: JsonFlag = False,
) -> None:
    """Let the next better candidate replace the version in use.

    Example: crowdtwin models unpin concourse simulator
    """
    _choose(
        site, model, lambda versions: versions.current, data, kafka, pinned=False, as_json=as_json
    )


def rollback(
    site: options.SiteName,
    model: ModelArgument,
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    as_json: JsonFlag = False,
) -> None:
    """Go back to the version that the one in use was trained from, and pin it.

    Example: crowdtwin models rollback concourse forecaster
    """

    def parent(versions: "ModelVersions") -> int:
        if versions.current == 0:
            raise InputError(f"The {model} is the shipped one; there is nothing to go back to.")
        return versions.by_number[versions.current].parent

    _choose(site, model, parent, data, kafka, pinned=True, as_json=as_json)


def _choose(
    site: str,
    model: ModelArgument,
    which: Callable[["ModelVersions"], int],
    data: Path,
    kafka: str | None,
    *,
    pinned: bool,
    as_json: bool,
) -> None:
    from crowdtwin_services.wire import pb

    with _opened(site, data, kafka) as (journal, name):
        versions = _versions(journal, name, model)
        choice = pb.ModelChoice(number=which(versions), pinned=pinned, id=uuid.uuid4().hex)
        event = pb.ModelEvent(header=pb.Header(site=name), model=model, choice=choice)
        journal.publish(event)
    versions.add(event)
    report(_fields(versions), next(_lines(versions)), as_json=as_json)


@contextmanager
def _opened(site: str, data: Path, kafka: str | None) -> Iterator[tuple["Journal", str]]:
    from crowdtwin_services.cli.loop.build_node import open_bus, site_name
    from crowdtwin_services.runtime.bus.journal import Journal
    from crowdtwin_services.wire import pb

    name = site_name(site)
    with closing(open_bus(data, kafka, guest=True)) as bus:
        journal = Journal(bus)
        if not (journal.last(pb.Tracks, name) or journal.last(pb.ModelEvent, name)):
            raise InputError(f"The log has nothing of a site {name!r}. Check its name and --data.")
        yield journal, name


def _versions(journal: "Journal", site: str, model: ModelName) -> "ModelVersions":
    from crowdtwin_services.runtime.model_registry.versions import ModelVersions
    from crowdtwin_services.wire import pb

    return ModelVersions(model.value, journal.history(pb.ModelEvent, site))


def _fields(versions: "ModelVersions") -> dict[str, Any]:
    from google.protobuf.json_format import MessageToDict

    listed = [
        MessageToDict(
            version, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
        )
        for version in versions.by_number.values()
    ]
    for version in listed:
        del version["content"]
        version["rolled_back"] = versions.rolled_back.get(version["number"], "")
    return {"current": versions.current, "pinned": versions.pinned, "versions": listed}


def _lines(versions: "ModelVersions") -> Iterator[str]:
    which = f"version {versions.current}" if versions.current else "the shipped version"
    yield f"{versions.model}: {which} is in use{', pinned' if versions.pinned else ''}."
    for number, version in versions.by_number.items():
        errors = f"{version.measure} {version.parent_error:.3g} → {version.error:.3g}"
        errors += f", margin {version.margin:.2g}. " if version.margin else ". "
        state = "promoted" if version.promoted else "rejected"
        yield f"  {number:>3}  {state}  {errors if version.measure else ''}{version.evidence}"
        if reason := versions.rolled_back.get(number):
            yield f"       rolled back  {reason}"
