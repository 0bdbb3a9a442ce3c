"""The result tables of volume allocation."""

from dataclasses import replace

from calculations.engine.table_description import BY_PERIOD, Figure, ResultTable, factor, kwh, mwh
from calculations.engine.volumes import Volumes
from calculations.rules.sites import declarations, on_site
from calculations.rules.supplier_volumes import data_quality, duos

SUPPLIER = ("supplier_id",)
PARTY = ("party_id",)
DIRECTION = ("direction",)

SUPPLIER_TABLES = (
    ResultTable(
        "bm_unit_volumes",
        "BM Unit volumes",
        "Each Supplier BM Unit's demand after losses and GSP Group Correction. Export is negative.",
        (*BY_PERIOD, "bm_unit_id"),
        (
            mwh("allocated_demand_mwh", "Allocated demand", "BMUADV", "Annex S-3 6.5.1"),
            mwh("non_chargeable_mwh", "Non-chargeable demand", "NCBMUD", "Annex S-3 3.13.6"),
            mwh("absvd_mwh", "Balancing services for the NETSO", "SNBABSVD", "Annex S-3 6.5.5"),
        ),
        owners=SUPPLIER,
        rows=Volumes.bm_unit_volumes,
    ),
    ResultTable(
        "supplier_takes",
        "Supplier takes",
        "Each Supplier's net demand and its import in each GSP Group.",
        (*BY_PERIOD, "gsp_group", "supplier_id"),
        (
            mwh("deemed_take_mwh", "Deemed Take", "SDT", "Annex S-3 6.4.1"),
            mwh("cap_take_mwh", "Cap Take", "SCT", "Annex S-3 6.6.1"),
        ),
        owners=SUPPLIER,
        rows=Volumes.supplier_takes,
    ),
    ResultTable(
        "gsp_group_corrections",
        "GSP Group Correction",
        "The factors that bring each GSP Group's metered volumes to its Take.",
        (*BY_PERIOD, "gsp_group"),
        (
            factor("import_factor", "Import factor", "GCFI", "Annex S-3 6.2.1"),
            factor("export_factor", "Export factor", "GCFE", "Annex S-3 6.2.1"),
        ),
        public=True,
        rows=Volumes.gsp_group_corrections,
    ),
    ResultTable(
        "load_shapes",
        "Load shapes",
        "The average meter of each category. Flag A is its own average, D that of all GSP Groups, "
        "E the previous like day's, and B the back-stop.",
        ("period_start", "category_id"),
        (kwh("kwh", "Load shape", "LSPV", "Annex S-3 3.5.7"), Figure("flag", "Flag")),
        public=True,
        rows=Volumes.load_shapes,
        apart=("category_id",),
    ),
    ResultTable(
        "shared_meter_allocations",
        "Shared meter allocations",
        "Each MSID's share of a shared meter.",
        (*BY_PERIOD, "msid"),
        (kwh("kwh", "Share", "SMMC", "Annex S-3 3.6.7"), Figure("quality", "Quality")),
        owners=SUPPLIER,
        rows=Volumes.shared_meter_allocations,
        of_named_meters=True,
    ),
    ResultTable(
        "shared_meter_totals",
        "Shared meter totals",
        "Each shared meter's whole reading before it is split, for its Primary Supplier.",
        (*BY_PERIOD, "msid"),
        (kwh("kwh", "Whole reading"),),
        owners=SUPPLIER,
        rows=Volumes.shared_meter_totals,
        of_named_meters=True,
        beside="shared_meter_allocations",
    ),
    ResultTable(
        "disconnection_volumes",
        "Demand disconnection",
        "The demand that disconnection took from each BM Unit, after losses and correction.",
        (*BY_PERIOD, "bm_unit_id"),
        (mwh("disconnection_mwh", "Disconnected demand", "BMUADDV", "Annex S-3 6.5.2"),),
        owners=SUPPLIER,
        rows=Volumes.disconnection_volumes,
    ),
    ResultTable(
        "meter_disconnection_volumes",
        "Disconnected meters",
        "What each disconnected meter would have recorded, before losses and correction.",
        (*BY_PERIOD, "event_id", "msid"),
        (
            mwh("disconnected_mwh", "Disconnected", "ADDV or BMDDV", "Annex S-3 3.10.2"),
            mwh("reference_mwh", "On the reference day"),
            mwh("metered_mwh", "On the day"),
        ),
        owners=SUPPLIER,
        rows=Volumes.meter_disconnection_volumes,
        of_named_meters=True,
        beside="disconnection_volumes",
    ),
    ResultTable(
        "disconnection_components",
        "Disconnection by class",
        "Each BM Unit's disconnected volume in each Consumption Component Class, before "
        "correction. Import and export both count as positive, and the direction tells them apart.",
        (*BY_PERIOD, "bm_unit_id", "ccc_id"),
        (
            mwh(
                "uncorrected_mwh",
                "Uncorrected",
                "SADDV, BMDDV or their losses",
                "Annex S-3 3.10.5, 3.10.9",
            ),
            Figure("segment", "Segment"),
            Figure("direction", "Direction"),
            Figure("component", "Component"),
        ),
        owners=SUPPLIER,
        rows=Volumes.disconnection_components,
        apart=DIRECTION,
        of_named_meters=True,
        beside="disconnection_volumes",
    ),
)

DELIVERED = (
    mwh("delivered_mwh", "Delivered", "QVMD", "Annex S-3 3.12.8"),
    mwh("losses_mwh", "Losses", "VDLOSS or MSABSVDL", "Annex S-3 5.2.3"),
)

FLEXIBILITY_TABLES = (
    ResultTable(
        "secondary_bm_unit_volumes",
        "Secondary BM Unit volumes",
        "Each Secondary BM Unit's demand after losses and correction. Export is negative.",
        (*BY_PERIOD, "bm_unit_id"),
        (mwh("demand_mwh", "Demand", "VBMUDV", "Annex S-3 6.5.3"),),
        owners=PARTY,
        rows=Volumes.secondary_bm_unit_volumes,
    ),
    ResultTable(
        "supplier_delivered_volumes",
        "Delivered volumes by Supplier",
        "What each Secondary BM Unit delivered within each Supplier's BM Unit.",
        (*BY_PERIOD, "secondary_bm_unit_id", "supplier_bm_unit_id"),
        (mwh("delivered_mwh", "Delivered", "VBMUSDV", "Annex S-3 6.5.4"),),
        owners=PARTY,
        rows=Volumes.supplier_delivered_volumes,
    ),
    ResultTable(
        "meter_delivered_volumes",
        "Delivered volumes by meter",
        "The part of a pair's delivered volume that fell on each MSID. Positive is more output or "
        "less demand.",
        (*BY_PERIOD, "party_id", "msid"),
        DELIVERED,
        owners=PARTY,
        rows=Volumes.meter_delivered_volumes,
        of_named_meters=True,
    ),
    ResultTable(
        "consented_delivered_volumes",
        "Delivered volumes on your meters",
        "Volumes delivered through a Supplier's meters, where the customer agreed to its knowing.",
        (*BY_PERIOD, "supplier_id", "msid", "service"),
        DELIVERED,
        owners=SUPPLIER,
        rows=Volumes.consented_delivered_volumes,
        of_named_meters=True,
    ),
    ResultTable(
        "consented_delivered_components",
        "Delivered volumes by unit and class",
        "The volumes delivered through a Supplier's meters, with the BM Unit that delivered each "
        "and its classes, where the customer agreed to its knowing.",
        (*BY_PERIOD, "supplier_id", "msid", "delivered_by"),
        (
            mwh("delivered_mwh", "Delivered", "VD or MSABSVD", "Annex S-3 5.1.7"),
            mwh("losses_mwh", "Losses", "VDLOSS or MSABSVDL", "Annex S-3 5.2.5"),
            Figure("supplier_bm_unit_id", "Supplier BM Unit"),
            Figure("ccc_id", "Class"),
            Figure("losses_ccc_id", "Losses class"),
        ),
        owners=SUPPLIER,
        on_demand=True,
        rows=Volumes.consented_delivered_components,
        beside="consented_delivered_volumes",
    ),
    ResultTable(
        "secondary_meter_volumes",
        "Secondary BM Unit meters",
        "What each meter adds to its Secondary BM Unit, before correction. Export is negative.",
        (*BY_PERIOD, "bm_unit_id", "import_id", "meter_id"),
        (
            mwh("demand_mwh", "Demand", "VBMMC", "Annex S-3 5.1.1C"),
            mwh("losses_mwh", "Losses", "VLOSS", "Annex S-3 5.2.2"),
        ),
        owners=PARTY,
        on_demand=True,
        rows=Volumes.secondary_meter_volumes,
    ),
    ResultTable(
        "baselines",
        "Baselines",
        "The net import that each baselined pair, asset or differencing scheme would have had.",
        (*BY_PERIOD, "bm_unit_id", "import_id"),
        (
            mwh("baseline_mwh", "Baseline", "MBV", "Annex S-3 5.3.1"),
            mwh("metered_mwh", "Metered"),
            mwh("delivered_mwh", "Delivered", "MPDV", "Annex S-3 3.12.1"),
            mwh("adjustment_mwh", "In-day adjustment"),
            mwh("losses_mwh", "Baseline losses", "MBL", "Annex S-3 5.3.2"),
            Figure("days_used", "Days averaged"),
        ),
        owners=PARTY,
        rows=Volumes.baselines,
        of_named_meters=True,
    ),
    ResultTable(
        "expected_volumes",
        "Expected volumes",
        "What each Baselined BM Unit was expected to meter. Export is positive.",
        (*BY_PERIOD, "bm_unit_id"),
        (
            mwh("expected_mwh", "Settlement Expected Volume", "SEV", "Annex S-3 5.3.5"),
            mwh("baselined_mwh", "Baselined", "BEV", "Annex S-3 5.3.3"),
            mwh("submitted_mwh", "Submitted", "PSEV", "Annex S-3 5.3.4"),
        ),
        owners=PARTY,
        rows=Volumes.expected_volumes,
        beside="baselines",
    ),
)

SITE_TABLES = (
    ResultTable(
        "on_site_allocations",
        "On-site allocation",
        "The share of each declared site's import that is non-chargeable.",
        (*BY_PERIOD, "declaration_id"),
        (
            factor(
                "storage_proportion", "Storage proportion", "NCSP", "On-Site Methodology Step 2"
            ),
            factor(
                "non_chargeable_proportion",
                "Non-chargeable proportion",
                "ADNCP",
                "Annex S-3 3.13.2",
            ),
        ),
        owners=SUPPLIER,
        rows=Volumes.on_site_allocations,
        of_named_meters=True,
    ),
    ResultTable(
        "on_site_flows",
        "On-site flows",
        "Each declared site's loss-adjusted totals, and where power is deemed to have flowed.",
        (*BY_PERIOD, "declaration_id"),
        tuple(
            mwh(f"{name}_mwh", name.replace("_", " ").capitalize(), paragraph=paragraph)
            for paragraph, names in (
                ("Annex S-3 3.13.2", on_site.TOTALS),
                ("On-Site Methodology Step 0", ("other_import", "other_export")),
                ("On-Site Methodology Step 1", on_site.FLOWS),
            )
            for name in names
        ),
        owners=SUPPLIER,
        rows=Volumes.on_site_flows,
        of_named_meters=True,
        beside="on_site_allocations",
    ),
    ResultTable(
        "declaration_volumes",
        "Declared import",
        "Each EMR Declaration's metered import, and how much of it is non-chargeable, before "
        "losses and correction.",
        (*BY_PERIOD, "declaration_id"),
        (
            mwh("non_chargeable_mwh", "Non-chargeable", "NCMC", "Annex S-3 3.13.1, 3.13.2"),
            mwh("chargeable_mwh", "Chargeable").by(declarations.CHARGEABLE_IMPORT),
            mwh("import_mwh", "Import"),
        ),
        owners=SUPPLIER,
        rows=Volumes.declaration_volumes,
        of_named_meters=True,
        made_from="declaration_volumes",
    ),
    ResultTable(
        "non_final_demand",
        "Non-Final Demand",
        "The corrected import of declared storage, by measurement class.",
        (*BY_PERIOD, "bm_unit_id", "measurement_class"),
        (mwh("demand_mwh", "Demand", "SDBMU", "Annex S-3 11.4.8"),),
        owners=SUPPLIER,
        roles=("netso",),
        rows=Volumes.non_final_demand,
    ),
    ResultTable(
        "final_demand",
        "Final Demand",
        "The import by which Suppliers fund compensation for wholesale trading. It is worked out "
        "for days on which any Secondary BM Unit may trade.",
        (*BY_PERIOD, "bm_unit_id"),
        (
            mwh("final_demand_mwh", "Final Demand", "FD", "Section T 4.11.1"),
            mwh("gross_demand_mwh", "Corrected import", "BMUGDV", "Section T 4.11.1"),
            mwh("non_final_mwh", "Non-Final Demand", "SDTBMU", "Section T 4.11.1"),
        ),
        owners=SUPPLIER,
        rows=Volumes.final_demand,
    ),
)


def _rolling(name: str, title: str, term: str, paragraph: str) -> Figure:
    return replace(kwh(name, title, term, paragraph), rolling=True)


REPORTS = (
    ResultTable(
        "corrected_components",
        "Volumes by class",
        "Each BM Unit's volume in each Consumption Component Class, before and after correction.",
        (*BY_PERIOD, "bm_unit_id", "ccc_id"),
        (
            mwh("corrected_mwh", "Corrected", "CORC", "Annex S-3 6.3.1"),
            mwh("uncorrected_mwh", "Uncorrected", "BMPC or BMPCL", "Annex S-3 3.7.6"),
            Figure("meters", "Meters", term="CBMPC", paragraph="Annex S-3 3.7.6"),
            Figure("direction", "Direction"),
            Figure("component", "Component"),
        ),
        owners=SUPPLIER,
        on_demand=True,
        rows=Volumes.corrected_components,
        apart=DIRECTION,
    ),
    ResultTable(
        "supplier_consumption",
        "Supplier consumption and losses",
        "Each Supplier's uncorrected volume in each Consumption Component Class.",
        (*BY_PERIOD, "gsp_group", "supplier_id", "ccc_id"),
        (
            mwh("uncorrected_mwh", "Uncorrected", "SMC or SMCL", "Annex S-3 3.8.4"),
            Figure("direction", "Direction"),
            Figure("component", "Component"),
        ),
        owners=SUPPLIER,
        on_demand=True,
        rows=Volumes.supplier_consumption,
        apart=DIRECTION,
    ),
    ResultTable(
        "supplier_data_quality",
        "Actual and estimated data",
        "Each Supplier's metered energy from actual readings, from estimates, and from the "
        "defaults that stood in for missing readings. Import and export both count as positive.",
        ("settlement_date", *data_quality.KEYS),
        tuple(mwh(f"{name}_mwh", name.capitalize()) for name in data_quality.SOURCES),
        owners=SUPPLIER,
        rows=Volumes.supplier_data_quality,
    ),
    ResultTable(
        "poorly_read_meters",
        "Poorly read meters",
        f"Each day, the {data_quality.METERS_NAMED} meters of each Supplier with the most "
        "estimated and defaulted energy. Shared meters are left out.",
        ("settlement_date", "supplier_id", "msid"),
        (mwh("defaulted_mwh", "Defaulted"), mwh("estimated_mwh", "Estimated")),
        owners=SUPPLIER,
        on_demand=True,
        rows=Volumes.poorly_read_meters,
        beside="supplier_data_quality",
    ),
    ResultTable(
        "duos_volumes",
        "DUoS report",
        "The uncorrected volume of whole-current meters by tariff, Supplier and embedded network.",
        (*BY_PERIOD, *duos.KEYS),
        (
            mwh("volume_mwh", "Volume", "TUV or ETUV", "Annex S-3 3.9.4"),
            Figure(
                "energised_meters", "Energised meters", term="TNEM", paragraph="Annex S-3 3.9.5"
            ),
            Figure(
                "de_energised_meters",
                "De-energised meters",
                term="TNDM",
                paragraph="Annex S-3 3.9.5",
            ),
        ),
        owners=SUPPLIER,
        on_demand=True,
        rows=Volumes.duos_volumes,
        apart=DIRECTION,
    ),
    ResultTable(
        "duos_daily_volumes",
        "DUoS daily totals",
        "The DUoS report's totals for the day, from actual and from estimated data.",
        ("settlement_date", *duos.KEYS),
        (
            mwh("actual_mwh", "Actual", "DTVA", "Annex S-3 3.9.6"),
            mwh("estimated_mwh", "Estimated", "DTVE", "Annex S-3 3.9.6"),
        ),
        owners=SUPPLIER,
        on_demand=True,
        rows=Volumes.duos_daily_volumes,
        apart=DIRECTION,
        beside="duos_volumes",
    ),
    ResultTable(
        "load_shape_totals",
        "Load shape totals",
        "Each load shape's totals for the UTC day, and for the week and year that end with it.",
        ("utc_date", "category_id"),
        (
            kwh("total_kwh", "Day", "LS_TOT", "Annex S-3 3.5.8"),
            kwh("off_peak_kwh", "Day, off-peak", "LS_OFF", "Annex S-3 3.5.9"),
            kwh("peak_kwh", "Day, peak", "LS_PEAK", "Annex S-3 3.5.10"),
            _rolling("week_total_kwh", "7 days", "LS_ROLL_TOT", "Annex S-3 3.5.11"),
            _rolling("week_off_peak_kwh", "7 days, off-peak", "LS_ROLL_OFF", "Annex S-3 3.5.12"),
            _rolling("week_peak_kwh", "7 days, peak", "LS_ROLL_PEAK", "Annex S-3 3.5.13"),
            _rolling("year_total_kwh", "Year", "LS_ROLL_ANN_TOT", "Annex S-3 3.5.14"),
            Figure("days_in_year", "Days of data in the year"),
        ),
        public=True,
        on_demand=True,
        rows=Volumes.load_shape_totals,
        beside="load_shapes",
        apart=("category_id",),
    ),
)

EXCEPTIONS = ResultTable(
    "exceptions",
    "Exceptions",
    "What the run had to work around. Where the volume at stake is not estimated, downloads and "
    "the API give 0.",
    ("kind", "subject", "settlement_date", "party_id"),
    (Figure("periods", "Periods"), mwh("mwh", "At stake"), Figure("message", "Message")),
    owners=PARTY,
)

VOLUME_TABLES = (*SUPPLIER_TABLES, *FLEXIBILITY_TABLES, *SITE_TABLES, *REPORTS)
