-- Frozen: a change goes into a new migration.

CREATE TABLE hupx_store.scenarios (
    scenario TEXT NOT NULL,
    problem TEXT,
    PRIMARY KEY (scenario)
);
COMMENT ON TABLE hupx_store.scenarios IS 'Each order file, and what is wrong with it, if anything.';

CREATE TABLE hupx_store.scenario_days (
    scenario TEXT NOT NULL,
    delivery_day DATE NOT NULL,
    auction TEXT NOT NULL,
    orders_fingerprint TEXT NOT NULL,
    curves_fingerprint TEXT NOT NULL,
    skipped_because TEXT,
    PRIMARY KEY (scenario, delivery_day, auction),
    FOREIGN KEY(scenario) REFERENCES hupx_store.scenarios (scenario) ON DELETE CASCADE
);
COMMENT ON TABLE hupx_store.scenario_days IS 'The inputs from which a scenario''s results for one auction and day were computed.';

CREATE TABLE hupx_store.scenario_periods (
    scenario TEXT NOT NULL,
    delivery_day DATE NOT NULL,
    auction TEXT NOT NULL,
    delivery_start TIMESTAMP WITH TIME ZONE NOT NULL,
    minutes SMALLINT NOT NULL,
    status TEXT NOT NULL,
    price_cents INTEGER,
    net_fill_mw DOUBLE PRECISION,
    cash_flow_cents BIGINT,
    order_names TEXT[] NOT NULL,
    fills_mw DOUBLE PRECISION[] NOT NULL,
    PRIMARY KEY (delivery_day, auction, scenario, delivery_start),
    FOREIGN KEY(scenario, delivery_day, auction) REFERENCES hupx_store.scenario_days (scenario, delivery_day, auction) ON DELETE CASCADE
);
COMMENT ON TABLE hupx_store.scenario_periods IS 'A period cleared with a scenario''s orders in it.';

CREATE OR REPLACE VIEW hupx_store.current_scenario_days AS
SELECT d.scenario, d.delivery_day, d.auction, d.skipped_because
FROM hupx_store.scenario_days d
JOIN hupx_store.revisions r USING (delivery_day, auction)
WHERE r.report = 'curves' AND r.fingerprint = d.curves_fingerprint;

COMMENT ON VIEW hupx_store.current_scenario_days IS
    'The scenario days that were computed from the curves now stored.';

CREATE OR REPLACE VIEW hupx.scenario_results AS
SELECT s.scenario, s.auction, s.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       s.status, c.price_cents * 0.01 AS price_before_eur_mwh,
       s.price_cents * 0.01 AS price_after_eur_mwh,
       s.net_fill_mw, s.cash_flow_cents * 0.01 AS cash_flow_eur
FROM hupx_store.scenario_periods s
JOIN hupx_store.current_scenario_days USING (scenario, delivery_day, auction)
JOIN hupx_store.clearings c USING (delivery_day, auction, delivery_start)
CROSS JOIN hupx_store.period(s.delivery_day, s.delivery_start, s.minutes) p;

COMMENT ON VIEW hupx.scenario_results IS
    'One row per scenario and period in which it has an order. Flows and blocks are held fixed, '
    'so this overstates real moves in a coupled zone. When curves are revised, their rows are '
    'absent until they are recomputed.';
COMMENT ON COLUMN hupx.scenario_results.status IS 'As in `clearing`, with the orders in.';
COMMENT ON COLUMN hupx.scenario_results.price_before_eur_mwh IS
    'The crossing of the published curves in EUR/MWh; never the official price.';
COMMENT ON COLUMN hupx.scenario_results.price_after_eur_mwh IS
    'The crossing with the orders in, in EUR/MWh.';
COMMENT ON COLUMN hupx.scenario_results.net_fill_mw IS
    'MW bought (positive) or sold (negative) by all its orders; NULL for an invalid curve.';
COMMENT ON COLUMN hupx.scenario_results.cash_flow_eur IS
    'EUR at the price after. A sale at a positive price is positive.';

CREATE OR REPLACE VIEW hupx.scenario_fills AS
SELECT s.scenario, s.auction, s.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       fill.order_name, fill.fill_mw
FROM hupx_store.scenario_periods s
JOIN hupx_store.current_scenario_days USING (scenario, delivery_day, auction)
CROSS JOIN hupx_store.period(s.delivery_day, s.delivery_start, s.minutes) p
CROSS JOIN unnest(s.order_names, s.fills_mw) fill (order_name, fill_mw);

COMMENT ON VIEW hupx.scenario_fills IS
    'One row per scenario, period and order: the parts of `scenario_results`.';
COMMENT ON COLUMN hupx.scenario_fills.order_name IS 'The order''s name in the file.';
COMMENT ON COLUMN hupx.scenario_fills.fill_mw IS
    'MW bought (positive) or sold (negative); NULL for an invalid curve.';

CREATE OR REPLACE VIEW hupx.findings AS
SELECT auction, delivery_day, check_name, severity, detail
FROM hupx_store.findings
UNION ALL
SELECT a.auction, s.delivery_day, 'valid_file', 'error', s.file_name || ': ' || s.detail
FROM hupx_store.latest_sightings s
JOIN (VALUES ('DAM'), ('IDA1'), ('IDA2'), ('IDA3')) a (auction) ON starts_with(a.auction, s.market)
WHERE s.outcome = 'invalid'
UNION ALL
SELECT auction, delivery_day, 'official_price', 'warning',
       period_label || ': the curves cross at ' || recomputed_price_eur_mwh
           || ', but the official price is ' || official_price_eur_mwh
FROM hupx.reconciliation
WHERE verdict = 'mismatch'
UNION ALL
SELECT NULL, NULL, 'valid_scenario', 'error', problem
FROM hupx_store.scenarios
WHERE problem IS NOT NULL
UNION ALL
SELECT auction, delivery_day, 'scenario_fits', 'warning',
       'scenario ' || scenario || ' is skipped: ' || skipped_because
FROM hupx_store.current_scenario_days
WHERE skipped_because IS NOT NULL;

COMMENT ON VIEW hupx.findings IS 'One row per failed check. A finding goes when its cause does.';
COMMENT ON COLUMN hupx.findings.auction IS
    '`DAM`, `IDA1`, `IDA2` or `IDA3`; NULL for a broken scenario file.';
COMMENT ON COLUMN hupx.findings.delivery_day IS
    'The day of delivery in Budapest; NULL for a broken scenario file.';
COMMENT ON COLUMN hupx.findings.check_name IS
    'Of files: `valid_file`. Of curves: `complete_periods`, `valid_curves`, '
    '`non_negative_volumes`, `price_in_every_period`. Of blocks: `consistent_blocks`, '
    '`known_block_text`. Of prices: `official_price`. Of scenarios: `valid_scenario`, '
    '`scenario_fits`.';
COMMENT ON COLUMN hupx.findings.severity IS
    '`error` where data is absent or out of date, else `warning`.';
COMMENT ON COLUMN hupx.findings.detail IS 'What is wrong, and where.';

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
