"""Size a battery with no service: `python examples/library.py FILE`."""

import sys

from sizing.library import Workspace

workspace = Workspace()
dataset = workspace.upload(sys.argv[1])
result = workspace.run("shortfall", {"site": {"dataset_id": dataset["id"]}, "service_levels": [0.9]})
print(result["sizes"][0]["capacity_kwh"])
