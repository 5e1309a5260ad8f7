ALTER TABLE hupx_store.scenarios ADD COLUMN absorption_mw_per_eur float8;
COMMENT ON COLUMN hupx_store.scenarios.absorption_mw_per_eur IS
    'The one that its folder assumes, if any.';
ALTER TABLE hupx_store.scenario_days ADD COLUMN absorption_mw_per_eur float8;
COMMENT ON COLUMN hupx_store.scenario_days.absorption_mw_per_eur IS
    'NULL if the day was cleared without impact.';

-- Every stored day with curves was cleared with impact, and with flows held fixed.
UPDATE hupx_store.scenario_days SET absorption_mw_per_eur = 0 WHERE curves_fingerprint <> '';
UPDATE hupx_store.scenarios SET absorption_mw_per_eur = 0;

CREATE OR REPLACE VIEW hupx_store.current_scenario_days AS
SELECT d.scenario, d.delivery_day, d.auction, d.skipped_because, p.has_current_prices, d.note,
       d.absorption_mw_per_eur
FROM hupx_store.scenario_days d
LEFT JOIN hupx_store.revisions r
    ON (r.delivery_day, r.auction, r.report) = (d.delivery_day, d.auction, 'curves')
CROSS JOIN LATERAL (
    SELECT d.prices_version = coalesce(min(v.version), '')
    FROM hupx_store.price_versions v
    WHERE (v.delivery_day, v.auction) = (d.delivery_day, d.auction)
) p (has_current_prices)
WHERE coalesce(r.fingerprint, '') = d.curves_fingerprint
  AND (p.has_current_prices OR coalesce(d.absorption_mw_per_eur, 0) = 0);

COMMENT ON VIEW hupx_store.current_scenario_days IS
    'The scenario days that were computed from the curves now stored, and whether from the '
    'official prices too. Under an absorption above 0, the impact also rests on those prices.';

CREATE OR REPLACE VIEW hupx.scenario_results AS
SELECT s.scenario, s.auction, s.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       s.status, c.price_cents * 0.01 AS price_before_eur_mwh,
       s.price_cents * 0.01 AS price_after_eur_mwh,
       s.net_fill_mw, s.cash_flow_cents * 0.01 AS cash_flow_eur,
       CASE WHEN d.has_current_prices THEN s.basis END AS basis,
       CASE WHEN d.has_current_prices THEN s.taker_price_cents * 0.01 END AS taker_price_eur_mwh,
       CASE WHEN d.has_current_prices THEN s.taker_net_fill_mw END AS taker_fill_mw,
       CASE WHEN d.has_current_prices THEN s.taker_cash_flow_cents * 0.01 END AS taker_cash_flow_eur,
       CASE WHEN s.status IS NOT NULL THEN d.absorption_mw_per_eur END AS absorption_mw_per_eur
FROM hupx_store.scenario_periods s
JOIN hupx_store.current_scenario_days d USING (scenario, delivery_day, auction)
LEFT JOIN hupx_store.clearings c USING (delivery_day, auction, delivery_start, minutes)
CROSS JOIN hupx_store.period(s.delivery_day, s.delivery_start, s.minutes) p;

COMMENT ON VIEW hupx.scenario_results IS
    'One row per scenario and period in which it has an order. The `taker_` columns leave the price '
    'unmoved. Those with impact are NULL without `HUPX_ABSORPTION` or curves. Until the next run, '
    'revised curves have no rows, and revised official prices no `taker_` values, or no rows under '
    'an absorption above 0.';
COMMENT ON COLUMN hupx.scenario_results.status IS 'As in `clearing`, with impact.';
COMMENT ON COLUMN hupx.scenario_results.price_before_eur_mwh IS
    'The crossing of the published curves in EUR/MWh; never the official price.';
COMMENT ON COLUMN hupx.scenario_results.price_after_eur_mwh IS
    'With impact: the crossing with the orders and the absorption in, in EUR/MWh.';
COMMENT ON COLUMN hupx.scenario_results.net_fill_mw IS
    'MW bought (positive) or sold (negative) by all its orders, with impact; NULL for an invalid curve.';
COMMENT ON COLUMN hupx.scenario_results.cash_flow_eur IS
    'EUR at the price after. A sale at a positive price is positive.';
COMMENT ON COLUMN hupx.scenario_results.basis IS 'That of the price taker''s price, as in `prices`.';
COMMENT ON COLUMN hupx.scenario_results.taker_price_eur_mwh IS 'The price of `prices`, in EUR/MWh.';
COMMENT ON COLUMN hupx.scenario_results.taker_fill_mw IS
    'MW bought (positive) or sold (negative) by all its orders at that price.';
COMMENT ON COLUMN hupx.scenario_results.taker_cash_flow_eur IS
    'EUR at that price. Volume on a step at exactly the price counts as filled.';
COMMENT ON COLUMN hupx.scenario_results.absorption_mw_per_eur IS
    'The MW that neighbours are assumed to take up for each EUR/MWh that the price moves; NULL '
    'without impact. At 0, the price moves by the most that it could.';

CREATE OR REPLACE VIEW hupx.scenario_fills AS
SELECT s.scenario, s.auction, s.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       fill.order_name, fill.fill_mw,
       CASE WHEN d.has_current_prices THEN fill.taker_fill_mw END AS taker_fill_mw,
       CASE WHEN s.status IS NOT NULL THEN d.absorption_mw_per_eur END AS absorption_mw_per_eur
FROM hupx_store.scenario_periods s
JOIN hupx_store.current_scenario_days d USING (scenario, delivery_day, auction)
CROSS JOIN hupx_store.period(s.delivery_day, s.delivery_start, s.minutes) p
CROSS JOIN unnest(s.order_names, s.fills_mw, s.taker_fills_mw)
    fill (order_name, fill_mw, taker_fill_mw);

COMMENT ON VIEW hupx.scenario_fills IS
    'One row per scenario, period and order: the parts of `scenario_results`.';
COMMENT ON COLUMN hupx.scenario_fills.order_name IS 'The order''s name in the file.';
COMMENT ON COLUMN hupx.scenario_fills.fill_mw IS
    'MW bought (positive) or sold (negative) with impact; NULL without an absorption or valid curves.';
COMMENT ON COLUMN hupx.scenario_fills.taker_fill_mw IS 'The same for a price taker at `prices`.';
COMMENT ON COLUMN hupx.scenario_fills.absorption_mw_per_eur IS 'As in `scenario_results`.';

CREATE OR REPLACE VIEW hupx.scenario_blocks AS
SELECT b.scenario, b.auction, b.delivery_day, b.order_name,
       b.limit_price AS limit_price_eur_mwh, b.is_accepted,
       b.average_cents * 0.01 AS average_price_eur_mwh, b.is_paradoxically_rejected,
       CASE WHEN d.has_current_prices THEN b.taker_is_accepted END AS taker_is_accepted,
       CASE WHEN b.is_accepted IS NOT NULL THEN d.absorption_mw_per_eur END AS absorption_mw_per_eur
FROM hupx_store.scenario_bids b
JOIN hupx_store.current_scenario_days d USING (scenario, delivery_day, auction);

COMMENT ON VIEW hupx.scenario_blocks IS 'One row per scenario, auction, day and block order.';
COMMENT ON COLUMN hupx.scenario_blocks.order_name IS 'The block''s name in the file.';
COMMENT ON COLUMN hupx.scenario_blocks.limit_price_eur_mwh IS 'Its limit in EUR/MWh.';
COMMENT ON COLUMN hupx.scenario_blocks.is_accepted IS
    'With impact; NULL without an absorption or curves, or with too many blocks to choose from.';
COMMENT ON COLUMN hupx.scenario_blocks.average_price_eur_mwh IS
    'The prices with impact in EUR/MWh, weighted by its volumes, whether or not it is accepted.';
COMMENT ON COLUMN hupx.scenario_blocks.is_paradoxically_rejected IS
    'Whether it is rejected although it is in or at the money at those prices.';
COMMENT ON COLUMN hupx.scenario_blocks.taker_is_accepted IS 'As a price taker at `prices`.';
COMMENT ON COLUMN hupx.scenario_blocks.absorption_mw_per_eur IS 'As in `scenario_results`.';

CREATE OR REPLACE VIEW hupx.sensitivity AS
SELECT c.auction, c.delivery_day,
       c.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       s.shift_mw, coalesce(s.status, c.status) AS status,
       c.price_cents * 0.01 AS price_before_eur_mwh,
       s.cents * 0.01 AS price_after_eur_mwh,
       (s.cents - c.price_cents) * 0.01 AS price_change_eur_mwh
FROM hupx_store.clearings c
CROSS JOIN LATERAL (
    SELECT * FROM hupx_store.period(c.delivery_day, c.delivery_start, c.minutes)
    OFFSET 0  -- Once for a period, not for each of its rows.
) p
CROSS JOIN unnest(c.shifts_mw, c.shifted_statuses, c.shifted_cents) s (shift_mw, status, cents);

COMMENT ON VIEW hupx.sensitivity IS
    'One row per period and shift: the most that the price could move if price-taking volume were '
    'added. Flows and blocks are held fixed. In a coupled zone, real moves are far smaller.';
COMMENT ON COLUMN hupx.sensitivity.shift_mw IS
    'MW of added demand (positive) or supply (negative): ±10, 25, 50, 100, 250 or 500.';
COMMENT ON COLUMN hupx.sensitivity.status IS 'As in `clearing`, after the shift.';
COMMENT ON COLUMN hupx.sensitivity.price_before_eur_mwh IS
    'The crossing of the published curves in EUR/MWh; never the official price.';
COMMENT ON COLUMN hupx.sensitivity.price_after_eur_mwh IS
    'The furthest that the price could go: the crossing after the shift, in EUR/MWh.';
COMMENT ON COLUMN hupx.sensitivity.price_change_eur_mwh IS
    'The most that the price could move: after less before, in EUR/MWh.';

CREATE OR REPLACE FUNCTION hupx.price_after_shift(
    auction text, delivery_start timestamptz, shift_mw float8
) RETURNS numeric
LANGUAGE sql STABLE STRICT PARALLEL SAFE SET jit = off
BEGIN ATOMIC
    -- The method of pipeline.market.clearing: two entries for each listed price, before and after
    -- its steps, along which supply less demand never falls.
    WITH path AS MATERIALIZED (
        SELECT grid.price, entry.is_after, entry.supply - entry.demand AS surplus,
               entry.supply + greatest(-shift_mw, 0) AS supply,
               least(d.before + greatest(shift_mw, 0), s.after + greatest(-shift_mw, 0)) AS tradable
        FROM hupx_store.level_curve(auction, delivery_start, 'demand') demand
        CROSS JOIN hupx_store.level_curve(auction, delivery_start, 'supply') supply
        CROSS JOIN LATERAL (SELECT DISTINCT unnest(demand.prices || supply.prices)) grid (price)
        CROSS JOIN hupx_store.volumes_around(demand.prices, demand.volumes, grid.price) d
        CROSS JOIN hupx_store.volumes_around(supply.prices, supply.volumes, grid.price) s
        CROSS JOIN LATERAL (VALUES (false, d.before, s.before), (true, d.after, s.after))
            entry (is_after, demand, supply)
        WHERE shift_mw <> 'NaN'
    ), first AS (
        SELECT * FROM path WHERE surplus >= shift_mw - 1e-8
        ORDER BY price, is_after LIMIT 1
    ), last AS (
        SELECT * FROM path WHERE surplus <= shift_mw + 1e-8
        ORDER BY price DESC, is_after DESC LIMIT 1
    ), crossing AS (
        SELECT CASE WHEN share IS NULL
                    THEN (coalesce(f.price, l.price) + coalesce(l.price, f.price)) / 2
                    ELSE l.price + share * (f.price - l.price) END AS price,
               CASE WHEN share IS NULL THEN coalesce(l.tradable, f.tradable)
                    ELSE l.supply + share * (f.supply - l.supply) END AS volume
        FROM first f
        FULL JOIN last l ON true
        CROSS JOIN LATERAL (
            SELECT CASE WHEN f.price > l.price
                        THEN (shift_mw - l.surplus) / (f.surplus - l.surplus) END
        ) between_points (share)
    )
    SELECT round(hupx_store.billionths(price), 2) FROM crossing WHERE abs(volume) > 1e-8;
END;

COMMENT ON FUNCTION hupx.price_after_shift IS
    'The crossing in EUR/MWh, to the cent, after adding price-taking demand (positive MW) or '
    'supply (negative). NULL without valid curves or a trade. Flows and blocks are held fixed, so '
    'it shows the most that the price could move. In a coupled zone, real moves are far smaller.';

-- Describes the columns that mean the same everywhere, unless a view has its own words for one.
DO $$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format('COMMENT ON COLUMN hupx.%I.%I IS %L', c.relname, a.attname, shared.meaning)
        FROM (VALUES
            ('auction', '`DAM`, `IDA1`, `IDA2` or `IDA3`.'),
            ('delivery_day', 'The day of delivery in Budapest. Filter on it for fast answers.'),
            ('delivery_start', 'When delivery begins.'),
            ('delivery_end', 'When delivery ends; that instant is not included.'),
            ('duration_hours', 'The length in hours: 0.25 or 1.'),
            ('local_start',
             'The start on Budapest''s wall clock, without a zone. Not unique on a 25-hour day.'),
            ('period_no', 'Counts from 1 at midnight, so IDA3 usually starts at 49.'),
            ('period_label',
             'By the clock: `13Q2`, or `13` for an hour. `B` marks the repeated hour: `02Q1B`.'),
            ('side', '`demand` or `supply`.'),
            ('block_no', 'The block''s place in its sheet, from 1. A revision may change it.'),
            ('scenario', 'The name of the order file, without its ending.')
        ) shared (name, meaning)
        JOIN pg_attribute a ON a.attname = shared.name
        JOIN pg_class c ON c.oid = a.attrelid
        WHERE c.relnamespace = 'hupx'::regnamespace AND pg_has_role(c.relowner, 'USAGE')
          AND col_description(c.oid, a.attnum) IS NULL
    LOOP
        EXECUTE statement;
    END LOOP;
END
$$;
