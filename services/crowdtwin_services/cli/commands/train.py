"""`crowdtwin train`: the group of commands in `cli/training`."""

import pkgutil
from importlib import import_module

import typer

from crowdtwin_services.cli import training


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

    @group.callback()
    def train() -> None:
        """Train a model.

        Example: crowdtwin train forecast monday.csv -o hall.safetensors
        """

    for module in pkgutil.iter_modules(training.__path__):
        import_module(f"{training.__name__}.{module.name}").register(group)
    app.add_typer(group, name="train")
