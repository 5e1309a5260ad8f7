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
