"""``marchops run``."""

import argparse
from typing import Any

import marchops as mo
from marchops.checks.matching import require_matching
from marchops.cli import cluster, common, schemes
from marchops.cli.outputs import Outputs, add_folder


def register(commands: Any) -> None:
    usual = "--output --scale --kill --scheme --iterations --export --workers"
    parser = common.add_command(commands, "run", run, "REFLECTION DIRECT -o FOLDER", usual)
    common.add_survey(parser)
    parser.add_argument("direct", metavar="DIRECT", help="one direct-arrival gather a focal point")
    parser.add_argument("--depth", type=float, help="focal depth in metres, instead of DIRECT's")
    parser.add_argument(
        "--direct-delay", type=float, metavar="SECONDS", help="when the wavelet of DIRECT peaks"
    )
    add_folder(parser)
    schemes.add_scheme(parser)
    cluster.add_arguments(parser, "Dask (the result is then a .zarr store)")


def run(arguments: argparse.Namespace) -> None:
    """Retrieve the Green's and focusing functions, into FOLDER/wavefields.npz."""
    outputs = Outputs(arguments)
    target = outputs.name_result("wavefields", cluster.wanted(arguments))
    edits = outputs.name_edits(arguments.output / "edits.json")
    options = common.given(arguments, "depth", "dx", "x0") | common.file_options(arguments)
    options.pop("positions", None)  # Those are of the shots.
    with cluster.session(arguments) as opened:
        survey = opened(common.read_survey, arguments)
        outputs.require_sampling(target, survey)
        direct = opened(mo.read_direct_arrival, arguments.direct, **options)
        require_matching(survey, direct)
        scheme = schemes.choose(arguments, survey)
        common.say(direct)
        if arguments.direct_delay:
            direct = direct.shifted(-arguments.direct_delay)
        survey = schemes.prepared(arguments, survey, schemes.fills_by_default(arguments))
        result = scheme(survey, direct)
        with outputs.writing():
            outputs.write(result, target)
            outputs.write_edits(survey, edits)
