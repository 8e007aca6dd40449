"""The stages that data will go through before the equations, known before any of them runs."""

from dataclasses import replace

from marchops.core.errors import quietly
from marchops.data import Records, Survey
from marchops.pieces import costs
from marchops.pieces.plan import Cost
from marchops.preparation.conditioning.long_lines import size_and_halo
from marchops.preparation.gridding import size_of
from marchops.preparation.processed import processed_settings
from marchops.preparation.settings import Settings, settings_for


def of_preparing(records: Records, asked: Settings) -> tuple[list[Cost], costs.Size]:
    """Also the size of the survey that they make."""
    stages = [costs.conditioning(*size_and_halo(records))] * (asked.condition is not False)
    with quietly():  # The stages repeat them.
        if asked.processed:
            size = size_of(records, processed_settings(records, asked))
            return [*stages, costs.gridding(size)], size
        settings = settings_for(records, **vars(asked))
    if records.layout == "nodes":
        size = costs.Size.of_records(records, records.x, settings.band[1])
        return [*stages, costs.nodes(size)], replace(size, divisible=True)
    size = size_of(records, settings)
    return [*stages, costs.gridding(size), costs.surface_multiples(size)], size


def of_completing(survey: Survey, conditioned: bool) -> list[Cost]:
    stages = [costs.conditioning(*size_and_halo(survey))] * (conditioned and survey.edits is None)
    return stages + [costs.reconstruction(costs.Size.of(survey))] * (not survey.complete)
