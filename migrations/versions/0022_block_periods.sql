CREATE OR REPLACE VIEW hupx.block_periods AS
SELECT b.auction, b.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       v.period_no::integer, p.period_label,
       b.block_no,
       CASE WHEN v.mw > 0 THEN 'demand' WHEN v.mw < 0 THEN 'supply' ELSE b.side END AS side,
       abs(v.mw) AS offered_mw,
       CASE WHEN b.executed_mwh = 0 THEN 0 ELSE abs(v.mw * b.acceptance_ratio) END AS executed_mw
FROM hupx_store.blocks b
CROSS JOIN LATERAL (
    SELECT hupx_store.midnight(b.delivery_day)
    OFFSET 0  -- Once for a block, not for each column of each of its periods.
) day (start)
CROSS JOIN unnest(b.period_nos, b.volumes_mw) v (period_no, mw)
CROSS JOIN hupx_store.period(
    b.delivery_day, day.start + make_interval(mins => (v.period_no - 1) * b.minutes), b.minutes
) p;

COMMENT ON VIEW hupx.block_periods IS
    'One row per block and period with a volume. A zero in the file is kept; a blank has no row.';
COMMENT ON COLUMN hupx.block_periods.offered_mw IS 'MW offered in this period.';
COMMENT ON COLUMN hupx.block_periods.executed_mw IS
    'MW offered times the block''s acceptance ratio; NULL where that is unknown.';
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
