"""Published plans and price files, all made up."""

from datetime import datetime, timedelta

URDB_RATE = {
    "name": "Flat <b>net</b> rate",
    "dgrules": "Net Metering",
    "energyratestructure": [[{"rate": 0.3}]],
    "energyweekdayschedule": [[0] * 24] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
    "fixedchargefirstmeter": 10,
    "fixedchargeunits": "$/month",
}
CDR_PLAN = {
    "planId": "MADE-UP",
    "displayName": "Sunny Saver",
    "fuelType": "ELECTRICITY",
    "electricityContract": {
        "pricingModel": "SINGLE_RATE",
        "tariffPeriod": [
            {
                "startDate": "01-01",
                "endDate": "12-31",
                "dailySupplyCharge": "1.00",
                "rateBlockUType": "singleRate",
                "singleRate": {"rates": [{"unitPrice": "0.30"}]},
            }
        ],
        "solarFeedInTariff": [{"tariffUType": "singleTariff", "singleTariff": {"amount": "0.05"}}],
    },
}


def price_csv(stamp="%Y-%m-%d %H:%M", days=365):
    """Nothing until 06:00 on the file's clock, and 200 a MWh after."""
    hours = (datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(24 * days))
    return "time,price (EUR/MWh)\n" + "".join(f"{at:{stamp}},{0 if at.hour < 6 else 200}\n" for at in hours)
