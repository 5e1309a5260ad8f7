CREATE OR REPLACE VIEW hupx.price_history AS
SELECT v.auction, v.delivery_day,
       p.delivery_start, p.delivery_end, p.duration_hours, p.local_start,
       p.period_no, p.period_label,
       v.price_cents * 0.01 AS price_eur_mwh, v.basis, v.source, v.fetched_at, v.known_at,
       v.replaced_at IS NULL AND (v.basis = 'official' OR NOT EXISTS (
           SELECT FROM hupx_store.official_prices o
           WHERE o.auction = v.auction
             AND o.delivery_start > v.delivery_start - interval '1 hour'
             AND o.delivery_start < p.delivery_end
             AND o.delivery_start + make_interval(mins => o.minutes) > v.delivery_start
       )) AS is_current,
       v.replaced_at
FROM hupx_store.price_values v
CROSS JOIN hupx_store.period(v.delivery_day, v.delivery_start, v.minutes) p;

COMMENT ON VIEW hupx.price_history IS
    'One row for each value that a period''s price has had, official or recomputed.';
COMMENT ON COLUMN hupx.price_history.price_eur_mwh IS 'The value in EUR/MWh.';
COMMENT ON COLUMN hupx.price_history.basis IS 'As in `prices`.';
COMMENT ON COLUMN hupx.price_history.source IS 'As in `prices`; NULL if recomputed.';
COMMENT ON COLUMN hupx.price_history.fetched_at IS 'When the file that gave it was fetched.';
COMMENT ON COLUMN hupx.price_history.known_at IS
    'The same, except for a backfill. Where no official value was fetched by the end of the '
    'delivery day, the one in use counts as known at `results_due_at`, and the others never: '
    'theirs equals `replaced_at`. A first recomputed value fetched that late is backdated too.';
COMMENT ON COLUMN hupx.price_history.is_current IS 'Whether it is the value that `prices` shows.';
COMMENT ON COLUMN hupx.price_history.replaced_at IS
    'When a later file replaced it with another value of its kind, official or recomputed.';
