"""The commands that start from a store."""

from collections.abc import Sequence

import click

from cloudwind.cli.shared import json_option, print_sources, source_option


@click.command()
@click.argument("store")
@source_option
@json_option
def status(store: str, sources: Sequence[str], as_json: bool) -> None:
    """Show each source's coverage, gaps, staleness and rejected files."""
    from cloudwind.pipeline.status import store_status
    from cloudwind.storage.location import Location

    location = Location.of_store(store)
    print_sources(store_status(location, sources), as_json, store=location.url)


COMMANDS = (status,)
