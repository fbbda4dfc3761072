"""Size a battery through a running service: `python examples/client.py FILE [URL]`."""

import sys

from storage_sizer import Client

with Client(*sys.argv[2:]) as client:
    dataset = client.upload(sys.argv[1])
    result = client.run("shortfall", {"site": {"dataset_id": dataset["id"]}, "service_levels": [0.9]})
    print(result["sizes"][0]["capacity_kwh"])
    client.delete_dataset(dataset["id"], with_results=True)
