"""Print pip's constraints for the oldest versions that setup.cfg declares."""

import re
from pathlib import Path

declared = (Path(__file__).parents[1] / "setup.cfg").read_text("utf-8")
for name, version in re.findall(r"^ +([\w-]+)(?:\[.*\])?>=([\d.]+)$", declared, re.MULTILINE):
    print(f"{name}=={version}")
