"""Cash flows with loans, credits, upkeep and replacement, against the Cashloan model of NREL's SAM."""

import numpy as np
import pytest

from tests.sizing.appraisal.cases import body, run, varied

cashloan = pytest.importorskip("PySAM.Cashloan")
pyssc = pytest.importorskip("PySAM.PySSC")
YEARS = 20
UNUSED_TABLES = [
    "true_up_credits_ym",
    "nm_dollars_applied_ym",
    "net_billing_credits_ym",
    "charge_w_sys_ec_ym",
    "charge_w_sys_dc_tou_ym",
    "charge_w_sys_fixed_ym",
]


def sams_cash_flow(savings, price, pv_kw, costs, finance):
    """With no taxes or insurance. SAM's yearly schedule of fixed costs carries the replacement."""
    model = cashloan.default("PVWattsResidential")
    loan, growth, [replacement] = finance["loan"], finance["price_growth"], costs["replacements"]
    fixed = np.full(YEARS, float(costs["upkeep_per_year"]))
    fixed[replacement["year"] - 1] += replacement["price"] + replacement["per_kw"] * pv_kw
    inputs = {
        "analysis_period": YEARS,
        "inflation_rate": 0,
        "real_discount_rate": 100 * finance["discount_rate"],
        "federal_tax_rate": [0],
        "state_tax_rate": [0],
        "insurance_rate": 0,
        "property_tax_rate": 0,
        "salvage_percentage": 0,
        "mortgage": 0,
        "debt_fraction": 100 * loan["share"],
        "loan_rate": 100 * loan["rate"],
        "loan_term": loan["years"],
        "total_installed_cost": price,
        "system_capacity": pv_kw,
        "om_capacity": [costs["pv_upkeep_per_kw_year"]],
        "om_capacity_escal": 100 * growth,
        "om_fixed": fixed.tolist(),
        "om_production": [0],
        "ibi_sta_amount": costs["subsidy"],
        "itc_fed_percent": [100 * costs["tax_credit"]["share"] / costs["tax_credit"]["years"]]
        * costs["tax_credit"]["years"],
        "itc_fed_percent_maxvalue": [1e38] * costs["tax_credit"]["years"],
        "annual_energy_value": savings,
        "gen": [1] * 8760,
        "degradation": [0],
        "system_use_lifetime_output": 0,
        "utility_bill_w_sys": [0] * (YEARS + 1),
        **dict.fromkeys(UNUSED_TABLES, [[0] * 12] * (YEARS + 1)),
    }
    for name, value in inputs.items():
        model.value(name, value)
    # The model needs this for a figure that is not compared, but has no attribute for it.
    pyssc.PySSC().data_set_array(model.get_data_ptr(), b"utility_bill_wo_sys", [0] * (YEARS + 1))
    model.execute()
    return list(model.Outputs.cf_after_tax_cash_flow), model.Outputs.npv


@pytest.mark.parametrize("seed", range(8))
def test_the_cash_flow_matches_sams(seed):
    random = np.random.default_rng(seed)
    costs = {
        "pv_per_kw": random.uniform(700, 1500),
        "per_kwh": random.uniform(200, 600),
        "subsidy": random.uniform(0, 800),
        "upkeep_per_year": random.uniform(0, 50),
        "pv_upkeep_per_kw_year": random.uniform(5, 30),
        "tax_credit": {"share": random.uniform(0, 0.5), "years": int(random.choice([1, 5, 10]))},
        "replacements": [{"part": "pv", "year": int(random.integers(5, 19)), "price": 400, "per_kw": 120}],
    }
    finance = {
        "years": YEARS,
        "pv_years": YEARS,
        "cycle_life": 1e9,
        "discount_rate": random.uniform(0.02, 0.08),
        "price_growth": random.uniform(0, 0.04),
        "loan": {
            "share": random.uniform(0.2, 1),
            "rate": random.uniform(0, 0.1),
            "years": int(random.integers(5, 20)),
        },
    }
    option = run(body(*varied(seed), added_pv_kw=[5], capacities_kwh=[6], costs=costs, finance=finance))[
        "options"
    ][-1]
    price = 5 * costs["pv_per_kw"] + 6 * costs["per_kwh"]
    cash, value = sams_cash_flow(option["cash_flow_lines"]["saving"], price, 5, costs, finance)
    assert option["cash_flow"] == pytest.approx(cash, rel=0.005, abs=0.05)
    assert option["net_present_value"] == pytest.approx(value, rel=0.005)
