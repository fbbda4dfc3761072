"""Rank plans for one home, with a battery and without: `python examples/best_plan.py METER PLANS [URL]`

PLANS is a folder of URDB or CDR plans as downloaded, such as the 300 that are offered where the home is.
"""

import json
import sys
from pathlib import Path

from storage_sizer import Client

BATTERY = {"capacity_kwh": 10, "power_kw": 5, "model": "typical"}
BILLS = {"Without a battery": "without_battery.cost", "With a battery": "cost"}

paths = sorted(Path(sys.argv[2]).glob("*.json"))
plans = {path.stem: {"tariff": {"plan": json.loads(path.read_bytes())}} for path in paths}

with Client(*sys.argv[3:]) as client:
    site = {"dataset_id": client.upload(sys.argv[1])["id"]}
    shared = {"site": site, "battery": BATTERY, "dispatch": "predictive"}
    batch = client.wait_for_batch(client.submit_batch("simulation", shared, plans)["id"])
    for title, bill in BILLS.items():
        print(f"{title}, the lowest bills over the record:")
        for row in client.batch_results(batch["id"], [bill], sort=bill, limit=5)["rows"]:
            if row["status"] == "succeeded":
                # A caution may mean that one of the plan's charges was not applied.
                print(f"  {row['values'][bill]:9.2f}  {row['name']}", *row["cautions"])
    for row in client.batch_results(batch["id"])["rows"]:
        if row["error"]:
            print(f"{row['name']} is not ranked. {row['error']['text']}")
