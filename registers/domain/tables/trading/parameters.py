"""The trading parameters, and the values that apply where the `parameters` table has none."""

from datetime import date

#: Each value applies from its date. Those from `credit_assessment_price` on are illustrative.
DEFAULTS: dict[str, dict[date, str]] = {
    "par_mwh": {date.min: "50", date(2018, 11, 1): "1"},
    "rpar_mwh": {date.min: "1"},
    "dmat_mwh": {date.min: "1", date(2019, 4, 1): "0.1"},
    "cadl_minutes": {date.min: "15", date(2019, 4, 1): "10"},
    "voll": {date.min: "3000", date(2018, 11, 1): "6000"},
    "loss_share_delivering": {date.min: "0.45"},
    "information_imbalance_price": {date.min: "0"},
    "rr_deviation_price": {date.min: "0"},
    "credit_assessment_price": {date.min: "100"},
    "base_monthly_charge": {date.min: "500"},
    "vlp_monthly_charge": {date.min: "125"},
    "secondary_bm_unit_monthly_charge": {date.min: "60"},
    "additional_bm_unit_monthly_charge": {date.min: "60"},
    "cva_bm_unit_monthly_charge": {date.min: "50"},
}


def default_on(name: str, day: date) -> str:
    values = DEFAULTS[name]
    return values[max(start for start in values if start <= day)]
