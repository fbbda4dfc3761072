"""For which customers does a battery pay? `python examples/portfolio.py METERS.csv [URL]`

METERS.csv holds many meters' readings, each row with its meter's name. The prices are examples.
"""

import sys

from storage_sizer import Client

SHARED = {
    "tariff": {"import_per_kwh": 0.35, "export_per_kwh": 0.05},
    "battery": {"c_rate": 0.5, "model": "typical"},
    "costs": {"fixed": 1000, "per_kwh": 300},
}
SIZE, VALUE = "best.capacity_kwh", "best.net_present_value"

with Client(*sys.argv[2:]) as client:
    homes = {}
    for each in client.upload_meters(sys.argv[1]):
        if each["dataset"]:
            homes[each["meter"]] = {"site": {"dataset_id": each["dataset"]["id"]}}
        else:
            print(f"{each['meter']} was not read. {each['errors'][0]['text']}")
    batch = client.wait_for_batch(client.submit_batch("economics", SHARED, homes)["id"])
    table = client.batch_results(batch["id"], ["pays", SIZE, VALUE], sort=f"-{VALUE}")

for row in table["rows"]:
    if row["status"] == "succeeded":
        size_kwh, value = row["values"][SIZE], row["values"][VALUE]
        print(f"{row['name']}: {size_kwh:g} kWh, net present value {value:.0f}", *row["cautions"])
    else:
        print(f"{row['name']}: {row['error']['text'] if row['error'] else row['status']}")
if totals := table["totals"]:
    print(f"A battery pays in {totals['pays']['sum']:.0f} of {totals['pays']['count']} homes.")
for warning in table["warnings"]:
    print(warning["text"])
