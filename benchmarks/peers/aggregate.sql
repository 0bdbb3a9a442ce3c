-- The meters registered that day. A shared meter stays whole, under its Primary MSID.
WITH meters AS MATERIALIZED (
    SELECT
        m.msid, m.gsp_group, m.segment, m.connection_type, m.direction, m.domestic, m.energised,
        m.llf_id,
        coalesce(m.bm_unit_id, base.bm_unit_id) AS bm_unit_id,
        m.msid // 100000000000 AS distributor,
        m.msid IN (SELECT msid FROM shared_meters) AS shared
    FROM metering_systems m
    JOIN bm_units base
        ON base.type = 'base' AND base.party_id = m.supplier_id AND base.gsp_group = m.gsp_group
    WHERE $day BETWEEN m.effective_from AND coalesce(m.effective_to, $day)
        AND m.msid NOT IN (
            SELECT msid FROM shared_meters WHERE msid <> primary_msid
            UNION SELECT opposite_msid FROM shared_meters WHERE opposite_msid IS NOT NULL
        )
),

-- A whole number stands for everything that the sums are keyed by.
cells AS MATERIALIZED (
    SELECT (row_number() OVER ())::INTEGER AS cell, g.*, c.category_id
    FROM (SELECT * EXCLUDE msid, list(msid) AS msids, count(*) AS meters FROM meters GROUP BY ALL) g
    JOIN load_shape_categories c USING (segment, connection_type, direction)
    WHERE coalesce(c.gsp_group, g.gsp_group) = g.gsp_group
        AND coalesce(c.domestic, g.domestic) = g.domestic
),

periods AS (SELECT range::TINYINT AS settlement_period FROM range(1, 49)),

received AS MATERIALIZED (
    SELECT
        cell,
        (epoch_us(period_start) // 1800000000 % 48 + 1)::TINYINT AS settlement_period,
        quality,
        sum(kwh) AS kwh,
        count(*) AS readings
    FROM readings
    JOIN (SELECT cell, unnest(msids) AS meter_id FROM cells) USING (meter_id)
    GROUP BY ALL
),

actual AS (
    SELECT category_id, settlement_period, round(sum(kwh) * 1000)::BIGINT AS wh, sum(readings) AS n
    FROM received JOIN cells USING (cell)
    WHERE quality IN ('A', 'A1', 'A2', 'A3') AND NOT shared
    GROUP BY ALL
),

-- The mean actual reading of the category, else of its kind in every GSP Group, else 1 kWh.
shapes AS (
    SELECT category_id, settlement_period,
        CASE
            WHEN n >= de_minimis THEN (2 * wh + n) // (2 * n)
            WHEN sum(n) OVER family >= de_minimis
                THEN (2 * sum(wh) OVER family + sum(n) OVER family) // (2 * sum(n) OVER family)
            ELSE 1000
        END / 1000 AS shape
    FROM load_shape_categories CROSS JOIN periods
    LEFT JOIN actual USING (category_id, settlement_period)
    WINDOW family AS (PARTITION BY segment, connection_type, direction, domestic, settlement_period)
),

-- Each energised import meter with no reading takes the load shape.
defaults AS (
    SELECT cell, settlement_period,
        (SELECT value FROM parameters WHERE name = 'default_import_quality') AS quality,
        (meters - coalesce(readings, 0)) * shape AS kwh
    FROM cells
    JOIN shapes USING (category_id)
    LEFT JOIN (SELECT cell, settlement_period, sum(readings) AS readings FROM received GROUP BY ALL)
        USING (cell, settlement_period)
    WHERE energised AND direction = 'import' AND meters > coalesce(readings, 0)
),

volumes AS (
    SELECT bm_unit_id, segment, connection_type, direction, quality, v.settlement_period,
        sum(kwh) AS consumption,
        sum(kwh * (factor - 1)) AS losses
    FROM (SELECT * EXCLUDE readings FROM received UNION ALL SELECT * FROM defaults) v
    JOIN cells c USING (cell)
    JOIN line_loss_factors f
        ON f.distributor::BIGINT = c.distributor AND f.llf_id = c.llf_id
        AND f.settlement_period = v.settlement_period AND f.settlement_date = $day
    GROUP BY ALL
)

SELECT bm_unit_id, ccc_id, settlement_period,
    round(sum(if(component = 'losses', losses, consumption)) / 1000, 6) AS mwh
FROM volumes
JOIN (SELECT *, unnest(qualities) AS quality FROM consumption_component_classes)
    USING (segment, connection_type, direction, quality)
GROUP BY ALL
