"""SU, SEG-Y, LAS and NumPy files."""

from marchops.io.horizon import read_horizon
from marchops.io.kill_list import read_kill_list
from marchops.io.models import read_model
from marchops.io.reading import load, read_direct_arrival, read_survey
from marchops.io.records import read_records
from marchops.io.rewriting import write_like
from marchops.io.summary import summarise
from marchops.io.traces import Traces, read_traces
from marchops.io.wells import read_well
from marchops.io.writing import write_traces

__all__ = [
    "Traces",
    "load",
    "read_direct_arrival",
    "read_horizon",
    "read_kill_list",
    "read_model",
    "read_records",
    "read_survey",
    "read_traces",
    "read_well",
    "summarise",
    "write_like",
    "write_traces",
]
