"""What the names in a file of picks mean."""

from marchops.io.text.columns import COUNTED, LINE, REMARK, Vocabulary
from marchops.io.text.titles import DEPTH, ONE_WAY

TIME = r"\b(twt+|times?|two ?way)\b"
COUNTS = "in ?line|cross ?line|x ?line|il|xl|inl|crl|trace|row|column|index|sample"
COORDINATE = (
    r"((cdp|cmp|utm|map|world|shot|sp|source|bin|trace|grid|local) )?({})"
    r"( (utm|coord\w*|pos\w*|value|world|map|\d+\w?))*"
)
NAMES = Vocabulary(
    {
        "depth": f".*{DEPTH}.*|md|thickness|isopach|tiefe",
        "one-way": f".*{ONE_WAY}.*",
        "attribute": r".*\b(amp|amplitude|quality|confidence|velocity|vrms|vint|phase)\b.*",
        "time": f".*{TIME}.*|t|t0",
        "z": r"z|z values?",
        "count": f"({COUNTS}){COUNTED}",
        "x": COORDINATE.format("x|east|easting|cdpx|cmpx|utmx|sx"),
        "y": COORDINATE.format("y|north|northing|cdpy|cmpy|utmy|sy"),
        "position": r"(dist|distance|position|pos)\b.*",
        "cdp": rf"(cdp|cmp){COUNTED}",
        "record": rf"(ffid|fldr|(field )?record){COUNTED}",
        "shot": rf"(sp|ep|shot ?(point)?|source( point)?){COUNTED}",
        "line": LINE,
        "remark": f"{REMARK}|date|author|interpreter",
    },
    offered="time, x, y, position, cdp, record, shot, line and remark",
)
