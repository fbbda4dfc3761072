"""The options of `sizer size` for rebates, credits, loans, upkeep and catalogues of quotes."""

import csv
import io
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.common import fail, given


def _option(help_text: str) -> Any:
    return typer.Option(help=help_text, rich_help_panel="Over the purchase's life", show_default=False)


NUMBER = r"(\d+\.?\d*|\.\d+)"


def parts_of(flag: str, text: str, pattern: str, form: str) -> tuple[str, ...]:
    match = re.fullmatch(pattern, text.replace(" ", ""))
    if match is None:
        fail(f"{flag} {text}: write {form}")
    return match.groups()


@dataclass(frozen=True, kw_only=True)
class Lifetime:
    """The flags for money that is paid or received after the purchase, and for files of quotes."""

    subsidy_tier: Annotated[
        list[str] | None, _option("A rebate for each kWh up to a size: 14=250. Repeatable.")
    ] = None
    tax_credit: Annotated[float | None, _option("The share of the price that comes back, such as 0.3.")] = (
        None
    )
    tax_credit_years: Annotated[int | None, _option("Over how many years it comes back. 1 if absent.")] = None
    loan_rate: Annotated[float | None, _option("A loan's yearly interest, such as 0.07.")] = None
    loan_years: Annotated[int | None, _option("Over how many years it is repaid.")] = None
    loan_share: Annotated[float | None, _option("The share of the cost that is borrowed. All if absent.")] = (
        None
    )
    upkeep: Annotated[float | None, _option("The battery's, a year.")] = None
    pv_upkeep: Annotated[float | None, _option("A year, for each new kWp.")] = None
    replacement: Annotated[
        list[str] | None, _option("A later cost, by part and year: pv:12=1500. Repeatable.")
    ] = None
    cycle_life: Annotated[float | None, _option("The full cycles that the battery lasts.")] = None
    life_spread: Annotated[
        float | None, _option("How far its life may be from the stated one, as a share.")
    ] = None
    co2_kg_per_kwh: Annotated[float | None, _option("The grid's kg of CO₂ for each kWh.")] = None
    quotes_file: Annotated[
        Path | None, _option("Up to 200 quotes, as JSON or as CSV headed by a quote's fields.")
    ] = None
    options_csv: Annotated[Path | None, _option("Write every option to this CSV file.")] = None

    def lifetime_costs(self) -> dict[str, Any]:
        tiers = (
            parts_of("--subsidy-tier", text, f"{NUMBER}={NUMBER}", "UP_TO_KWH=PER_KWH, such as 14=250")
            for text in self.subsidy_tier or []
        )
        replacements = (
            parts_of(
                "--replacement", text, rf"(pv|battery):(\d+)={NUMBER}", "PART:YEAR=PRICE, such as pv:12=1500"
            )
            for text in self.replacement or []
        )
        return given(
            subsidy_tiers=[{"up_to_kwh": float(kwh), "per_kwh": float(rate)} for kwh, rate in tiers],
            tax_credit=given(share=self.tax_credit, years=self.tax_credit_years) or None,
            upkeep_per_year=self.upkeep,
            pv_upkeep_per_kw_year=self.pv_upkeep,
            replacements=[
                {"part": part, "year": int(year), "price": float(price)} for part, year, price in replacements
            ],
        )

    def lifetime_finance(self) -> dict[str, Any]:
        loan = given(share=self.loan_share, rate=self.loan_rate, years=self.loan_years)
        return given(loan=loan or None, cycle_life=self.cycle_life, life_spread=self.life_spread)

    def quotes_from_file(self) -> list[Any]:
        if (path := self.quotes_file) is None:
            return []
        text = path.read_text(encoding="utf-8-sig", errors="replace").strip()
        try:
            quotes = json.loads(text) if text.startswith(("[", "{")) else _csv_quotes(text)
        except (ValueError, csv.Error) as error:
            fail(f"--quotes-file {path}: {error}")
        if not (isinstance(quotes, list) and quotes and all(isinstance(each, dict) for each in quotes)):
            fail(f"--quotes-file {path}: give a list of quotes, each with a price and a size")
        return quotes


def _csv_quotes(text: str) -> list[dict[str, Any]]:
    header = text.partition("\n")[0]
    rows, quotes = csv.DictReader(io.StringIO(text), delimiter=max(",;\t", key=header.count), restval=""), []
    for row in rows:
        if None in row:
            raise ValueError(
                f"line {rows.line_num} has more cells than the header; write numbers with no thousands mark"
            )
        cells = {name.strip(): cell.strip() for name, cell in row.items() if cell.strip()}
        for name in cells.keys() - {"name"}:
            if not re.fullmatch(NUMBER, cells[name]):
                raise ValueError(
                    f"line {rows.line_num} has {cells[name]!r} for {name}; write a plain number, such as 13.5"
                )
        quotes.append({name: cell if name == "name" else float(cell) for name, cell in cells.items()})
    return list(filter(None, quotes))
